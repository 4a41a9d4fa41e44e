\ Files. The host has them, and decides which ones there are. A position is one cell to it.

0 CONSTANT R/O   2 CONSTANT R/W   4 CONSTANT W/O
: BIN ( mode -- mode' ) 1 OR ;

: OPEN-FILE {: address u mode -- file ior :} address u mode 7 AND open address u ROT blame ;
: CREATE-FILE {: address u mode -- file ior :} address u mode 8 OR open address u ROT blame ;
: WRITE-LINE ( address u file -- ior ) DUP >R WRITE-FILE ?DUP IF RDROP ELSE 10 R> EMIT-FILE THEN ;

: one-cell ( ud -- u ) 0<> OR ;
: FILE-POSITION ( file -- ud ior ) position@ 0 SWAP ;
: FILE-SIZE ( file -- ud ior ) size@ 0 SWAP ;
: REPOSITION-FILE ( ud file -- ior ) -ROT one-cell SWAP position! ;
: RESIZE-FILE ( ud file -- ior ) -ROT one-cell SWAP size! ;

: skip-byte-order-mark ( -- )
  in-length @ 2 < IF EXIT THEN
  in-address @ W@ DUP $feff = SWAP $fffe = OR IF S" an included file cannot be UTF-16; save it as UTF-8" -21 blame THROW THEN
  in-length @ 3 >= IF in-address @ L@ $ffffff AND $bfbbef = 3 AND >IN ! THEN ;
: INCLUDE-FILE ( file -- )
  nest-input  next-line IF
    skip-byte-order-mark  SOURCE 2 MIN S" #!" COMPARE IF interpret THEN
    BEGIN next-line WHILE interpret REPEAT
  THEN close-source unnest-input ;

\ Gives the innermost input source that is not a string, by the address of one of its variables.
: of-file ( variable -- x )
  SOURCE-ID -1 <> IF @ EXIT THEN
  in-address - input-depth @ BEGIN 1- DUP outer-input in-file + in-address - @ -1 <> UNTIL outer-input + @ ;
: open-included {: address u -- file ior :} address u in-file of-file open-source address u ROT blame ;

: included? ( file -- flag )
  file-identity included-files @ BEGIN DUP WHILE 2DUP CELL+ @ <> WHILE @ REPEAT THEN NIP 0<> ;
: note-included ( file -- )
  file-identity included-files @ 2 CELLS ALLOCATE THROW DUP included-files ! 2! ;

\ What these files of gforth's library define is built in.
: built-in? ( address u -- flag ) S" random.fs" is? >R S" string.fs" is? >R S" struct.fs" is? NIP NIP 2R> OR OR ;

: include-unless {: address u once -- :}
  address u open-included ?DUP IF NIP address u built-in? 0= AND THROW EXIT THEN
  DUP included? IF once IF CLOSE-FILE THROW EXIT THEN ELSE DUP note-included THEN  INCLUDE-FILE ;
: INCLUDED ( address u -- ) FALSE include-unless ;
: REQUIRED ( address u -- ) TRUE include-unless ;
: INCLUDE ( "name" -- ) need-name INCLUDED ;
: REQUIRE ( "name" -- ) need-name REQUIRED ;
