\ Files as sources. SOURCE-ID is the file, and its line lies on the heap:
\
\   | the CATCH around it | line number | counted name, 256 bytes | line
\                                                                   ^ SOURCE

256 CONSTANT name-room
1024 CONSTANT longest-file-line

: source-name ( line -- counted ) name-room - ;
: line-number ( line -- address ) source-name cell - ;
: line-handler ( line -- address ) line-number cell - ;

: refill-other ( -- flag )
  SOURCE-ID 0< IF FALSE EXIT THEN
  SOURCE DROP DUP longest-file-line 1+ SOURCE-ID READ-LINE THROW 0= IF 2DROP POSTPONE \ FALSE EXIT THEN
  1 2 PICK line-number +!  DUP longest-file-line > -18 ?throw  0 SOURCE-ID input! TRUE ;

: skip-byte-order-mark ( -- ) SOURCE 2 > SWAP @ $ffffff AND $bfbbef = AND 3 AND >IN ! ;
: interpret-file ( -- )
  handler @ SOURCE DROP line-handler !  REFILL IF skip-byte-order-mark BEGIN interpret REFILL 0= UNTIL THEN ;

\ An exception is thrown on from file to file. The innermost is where it happened, which is said if nothing catches it.

VARIABLE failed-line
: free-line ( line -- ) line-handler FREE DROP ;
: say-place ( line -- )
  DUP source-name COUNT say S" :" say  BASE @ DECIMAL SWAP line-number @ 0 picture say BASE !  S" : " say ;
: file-catches? ( -- flag ) SOURCE-ID 0> IF SOURCE DROP line-handler @ handler @ = ELSE FALSE THEN ;
: leave-file ( n line -- )
  OVER 0= IF free-line DROP EXIT THEN
  failed-line @ IF free-line ELSE failed-line ! THEN
  handler @ 0= IF failed-line @ say-place THEN
  file-catches? 0= IF failed-line @ free-line  0 failed-line ! THEN THROW ;

\ A program may have closed the file that it came from.
: close-source ( file -- ) ['] CLOSE-FILE CATCH 2DROP ;
: include-as ( address u file -- )
  2 CELLS name-room + DUP longest-file-line + 1+ ALLOCATE THROW + >R
  0 R@ line-number !  -ROT longest-string MIN R@ source-name place
  R@ SWAP  input@ 2>R 2>R  DUP >R  0 0 ROT input!  ['] interpret-file CATCH
  R> close-source  2R> 2R> input!  R> leave-file ;
: INCLUDE-FILE ( file -- ) S" file" ROT include-as ;

VARIABLE included-files    \ a list on the heap: | older | identity, 2 cells |

: identity ( file -- x1 x2 ) identity-call call-with-1 THROW ;
: included? ( file -- flag )
  identity 2>R included-files BEGIN @ DUP WHILE DUP CELL+ 2@ 2R@ D= UNTIL THEN  2R> 2DROP 0<> ;
: note-included ( file -- )
  identity 3 CELLS ALLOCATE THROW >R  R@ CELL+ 2!  included-files @ R@ !  R> included-files ! ;

: open-included ( address u -- address u file ) 2DUP culprit 2!  2DUP SOURCE-ID 0 MAX open-source-call call-with-3 NIP THROW ;
: INCLUDED ( address u -- ) open-included DUP included? 0= IF DUP note-included THEN include-as ;
: REQUIRED ( address u -- )
  open-included DUP included? IF CLOSE-FILE THROW 2DROP ELSE DUP note-included include-as THEN ;
: INCLUDE ( "name" -- ) need-name INCLUDED ;
: REQUIRE ( "name" -- ) need-name REQUIRED ;

: start-files ( -- ) 0 included-files !  0 failed-line ! ;
