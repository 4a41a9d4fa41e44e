\ The input source is a line of a file, a block, or a string given to EVALUATE. The host's script is a file too, whose
\ SOURCE-ID is 0 while it comes a line at a time.

: SOURCE ( -- address u ) in-address @ in-length @ ;
: SOURCE-ID ( -- 0 | -1 | file ) in-file @ ;
: source! ( address u -- ) in-length ! DUP in-address ! in-token !  0 >IN ! ;
: source-file ( -- file ) SOURCE-ID ?DUP 0= IF script-file THEN ;

: outer-input ( n -- address ) input-size * input-stack + ;
: nest-input ( source-id -- )
  input-depth @ most-inputs = -5 ?throw
  in-address input-depth @ outer-input input-size MOVE  1 input-depth +!
  in-address input-size ERASE  in-file ! ;
: unnest-input ( -- )
  in-buffer @ FREE DROP
  -1 input-depth +!  input-depth @ outer-input in-address input-size MOVE ;

\ A program may have closed the file that it came from.
: close-source ( -- ) SOURCE-ID script-file > IF SOURCE-ID TRY CLOSE-FILE end-try 0 THEN 2DROP THEN ;
: unwind-input ( depth -- ) BEGIN DUP input-depth @ < WHILE close-source unnest-input REPEAT DROP ;

248 CONSTANT usual-line
: line-room ( u -- )
  DUP in-buffer-size @ > IF in-buffer @ OVER RESIZE THROW in-buffer ! in-buffer-size ! ELSE DROP THEN ;

: read-whole-line {: file | length -- u flag :}
  BEGIN
    length 2* usual-line MAX line-room
    in-buffer @ in-buffer-size @ length /STRING file READ-LINE THROW
    SWAP length + TO length
  length in-buffer-size @ = WHILE DROP REPEAT
  length SWAP length OR 0<> ;

: next-line ( -- flag )
  source-file position@ DROP  source-file read-whole-line 0= IF 2DROP FALSE EXIT THEN
  in-buffer @ SWAP source!  in-position !  1 in-line +!  TRUE ;

\ At the end of a file nothing is left of its last line, as in gforth.
: REFILL ( -- flag )
  BLK @ IF next-block EXIT THEN  SOURCE-ID -1 = IF FALSE EXIT THEN
  next-line DUP 0= IF in-length @ >IN ! THEN ;

\ For a word that reads on until something closes it. The host's script must not end before that.
: refill-inside ( n -- flag )
  REFILL DUP 0= input-depth @ 0= AND IF DROP THROW THEN NIP ;

: SAVE-INPUT ( -- x1 ... x5 5 )
  >IN @ in-line @  SOURCE-ID -1 = IF in-address ELSE in-position THEN @  BLK @ SOURCE-ID 5 ;
: return-to-line {: line position -- flag :}
  line in-line @ = IF TRUE EXIT THEN
  SOURCE-ID 0= IF FALSE EXIT THEN
  position SOURCE-ID position! 0= DUP IF DROP next-line  line in-line ! THEN ;
: RESTORE-INPUT ( x1 ... xn n -- failed? )
  DUP 5 <> IF 0 ?DO DROP LOOP TRUE EXIT THEN DROP
  {: offset line position block file :}
  file SOURCE-ID <> block 0= BLK @ 0= <> OR IF TRUE EXIT THEN
  block IF block source-block TRUE ELSE
  file -1 = IF position in-address @ = ELSE line position return-to-line THEN THEN
  DUP IF offset >IN ! THEN 0= ;

: unparsed ( -- address u ) SOURCE >IN @ OVER MIN TUCK - -ROT + SWAP ;
: parsed-to ( delimiter-address -- ) in-address @ - 1+ in-length @ MIN >IN ! ;
: PARSE-NAME ( "name" -- address u ) unparsed token 2DUP + parsed-to ;
: PARSE ( delimiter "text<delimiter>" -- address u ) unparsed OVER >R ROT SCAN DROP DUP parsed-to R> TUCK - ;
: need-name ( "name" -- address u ) PARSE-NAME DUP 0= -16 ?throw ;
: CHAR ( "name" -- char ) need-name DROP C@ ;

: need-word ( "name" -- nt ) need-name 2DUP FIND-NAME ?DUP IF NIP NIP ELSE -13 blame THROW THEN ;
: ' ( "name" -- xt ) need-word name>xt ;

\ Old programs expect the text at HERE as well.
: WORD ( delimiter "text" -- counted )
  DUP BL = IF DROP PARSE-NAME ELSE >R unparsed R@ SKIP DROP in-address @ - >IN ! R> PARSE THEN
  DUP longest-string > -18 ?throw  word-buffer place  BL word-buffer COUNT + C!
  word-buffer HERE OVER C@ 1+ MOVE  word-buffer ;

64 CONSTANT block-line
: \ ( "line" -- )
  BLK @ IF in-token @ in-address @ - block-line + block-line NEGATE AND ELSE in-length @ THEN >IN ! ; IMMEDIATE
: .( ( "text" -- ) ')' PARSE TYPE ; IMMEDIATE

\ The host knows these codes: the script ends inside a comment, or inside [IF].
-257 CONSTANT open-comment   -58 CONSTANT open-conditional
: note-opening ( -- ) defining @ 0= IF in-line @ opening-line ! THEN ;
: ( ( "text" -- )
  note-opening  BEGIN ')' PARSE + SOURCE + = BLK @ 0= AND WHILE open-comment refill-inside 0= UNTIL THEN ; IMMEDIATE

\ The rest of a line that is too long for the buffer is dropped.
: ACCEPT {: address size -- u :}
  address size 0 MAX standard-input READ-LINE THROW DROP
  DUP size >= IF BEGIN word-buffer 1 standard-input READ-LINE THROW DROP 0= UNTIL THEN ;
