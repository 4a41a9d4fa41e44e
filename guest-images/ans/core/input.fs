\ Lines from the console, names from lines, and numbers from names.

\ A host that runs a script has two streams for the one console, the source and the program's input. "reader" tells it
\ which is wanted, and holds its answer to KEY?. It is 0 for the program's input.

1 CONSTANT for-prompt   2 CONSTANT for-rest   3 CONSTANT for-refill
4 CONSTANT asking       5 CONSTANT key-waits  \ or 6 while none does

: KEY? ( -- flag )
  quiet @ IF
    reader @ 0= IF asking reader ! KEY DROP THEN
    reader @ key-waits = IF TRUE EXIT THEN
  THEN key-arrived? ;

\ CR, LF or the pair of them ends a line. All come out of this word as one CR.
: line-key ( -- char )
  last-key @ KEY DUP last-key !
  DUP 10 = IF DROP 13 = IF line-key ELSE 13 THEN ELSE NIP THEN ;

: echo ( char -- ) quiet @ IF DROP ELSE EMIT THEN ;
: rub-out ( u -- u' ) DUP IF 1- 8 echo BL echo 8 echo THEN ;

: ACCEPT ( address size -- u )
  >R 0 BEGIN line-key DUP 13 <> WHILE
    DUP 8 = OVER 127 = OR IF DROP rub-out
    ELSE OVER R@ < IF DUP echo >R 2DUP + R> SWAP C! 1+ ELSE DROP THEN THEN
  REPEAT DROP NIP R> DROP  quiet @ 0= IF line-ended THEN ;

\ The input source is the console's line, of kind 0, or a string given to EVALUATE, of kind -1. >IN says how much of it
\ has been parsed, and programs may move it.

: SOURCE ( -- address u ) source-text 2@ ;
: SOURCE-ID ( -- 0 | -1 ) source-kind @ ;
: SAVE-INPUT ( -- x1 ... x4 4 ) input@ 4 ;
: RESTORE-INPUT ( x1 ... x4 4 -- failed? ) DROP 2OVER SOURCE D= IF input! FALSE ELSE 2DROP 2DROP TRUE THEN ;

\ At the end of the source the host clears "reader", and sends an empty line.
: read-line ( reader -- flag )
  reader ! line-buffer DUP longest-line 1+ ACCEPT  DUP reader @ OR  0 reader !
  0= IF 2DROP FALSE EXIT THEN
  DUP longest-line > -18 ?throw  0 0 input!  FALSE refilled !  TRUE ;

\ A program that has read its source to the end does not want the last line interpreted.
: REFILL ( -- flag )
  SOURCE-ID IF refill-other EXIT THEN
  for-refill read-line DUP 0= refilled @ AND IF SOURCE NIP >IN ! THEN  DUP refilled ! ;

\ For a word that reads on until something closes it. The source must not end before that.
: refill-inside ( -- flag ) SOURCE-ID IF refill-other ELSE for-rest read-line THEN ;

: unparsed ( -- address u ) SOURCE >IN @ OVER MIN /STRING ;

\ A space stands for every control character too, so that tabs separate names.
: delimits? ( char delimiter -- flag ) DUP BL = IF > 0= ELSE = THEN ;

: skip-leading ( delimiter -- )
  unparsed bounds ?DO I C@ OVER delimits? 0= IF DROP UNLOOP EXIT THEN 1 >IN +! LOOP DROP ;

: PARSE ( delimiter "text<delimiter>" -- address u )
  unparsed OVER >R TUCK bounds ?DO
    OVER I C@ SWAP delimits? IF 2DROP I UNLOOP R> TUCK - DUP 1+ >IN +! EXIT THEN
  LOOP NIP R> SWAP DUP >IN +! ;

: PARSE-NAME ( "name" -- address u ) BL skip-leading BL PARSE ;
: need-name ( "name" -- address u ) PARSE-NAME DUP 0= -16 ?throw ;
: CHAR ( "name" -- char ) need-name DROP C@ ;
: WORD ( delimiter "text" -- counted )
  DUP skip-leading PARSE  DUP longest-string > -18 ?throw  word-buffer place word-buffer ;

: \ ( "line" -- ) SOURCE NIP >IN ! ; IMMEDIATE
: .( ( "text" -- ) ')' PARSE TYPE ; IMMEDIATE

\ Files reach us through the console, and a comment in a file may take several lines.
: ( ( "text" -- ) BEGIN ')' PARSE + SOURCE + = WHILE refill-inside 0= UNTIL THEN ; IMMEDIATE

\ What is no digit at all comes out too large for any base.
: >digit ( char -- u ) upper DUP 'A' < IF '0' - DUP 9 U> OR ELSE 55 - THEN ;

: >NUMBER ( ud address u -- ud' address' u' )
  BEGIN DUP WHILE OVER C@ >digit DUP BASE @ U< WHILE
    -ROT 2>R >R  BASE @ ud* DROP R> 0 D+  2R> 1 /STRING
  REPEAT DROP THEN ;

\ The interpreter's numbers are richer: 'c' is a character, a prefix sets the base, and a final dot makes a double.

: prefix? ( address u char -- address' u' flag ) >R OVER C@ R> = OVER 0<> AND DUP >R IF 1 /STRING THEN R> ;
: take-base ( address u -- address' u' )
  '#' prefix? IF DECIMAL EXIT THEN  '$' prefix? IF HEX EXIT THEN  '%' prefix? IF 2 BASE ! THEN ;
: character? ( address u -- flag ) 3 = OVER C@ ''' = AND SWAP 2 + C@ ''' = AND ;

: signed ( address u -- d flag )
  '-' prefix? >R DUP 0<> >R  0 0 2SWAP >NUMBER NIP 0= R> AND  R> SWAP >R ?dnegate R> ;

: number ( address u -- n 1 | d 2 | 0 )
  2DUP character? IF DROP 1+ C@ 1 EXIT THEN
  2DUP + 1- C@ '.' = DUP >R +
  BASE @ >R take-base signed R> BASE !
  IF R> IF 2 ELSE DROP 1 THEN ELSE 2DROP R> DROP 0 THEN ;
