\ Words for looking around, and for choosing which source to read.

: ? ( address -- ) @ . ;
: .S ( -- ) '<' EMIT DEPTH 0 .R ." > " DEPTH BEGIN ?DUP WHILE DUP PICK . 1- REPEAT ;

: digits ( u n -- ) 0 SWAP <# 0 ?DO # LOOP #> TYPE SPACE ;
: printable ( char -- char' ) DUP BL 127 WITHIN 0= IF DROP '.' THEN ;
: dump-line ( address u -- )
  OVER cell 2 + digits SPACE
  2DUP bounds ?DO I C@ 2 digits LOOP
  16 OVER - 3 * 1+ SPACES bounds ?DO I C@ printable EMIT LOOP CR ;
: DUMP ( address u -- )
  BASE @ >R HEX  BEGIN DUP 0> WHILE 2DUP 16 MIN dump-line 16 /STRING REPEAT 2DROP  R> BASE ! ;

: NAME>INTERPRET ( nt -- xt ) name>xt ;
: NAME>COMPILE ( nt -- xt action ) found 0< IF ['] COMPILE, ELSE ['] EXECUTE THEN ;
: TRAVERSE-WORDLIST ( xt wid -- )
  @ BEGIN ?DUP WHILE
    2>R smudged-bit R@ marked? 0= IF 2R@ SWAP EXECUTE 0= IF 2R> 2DROP EXIT THEN THEN
    2R> name>link @
  REPEAT DROP ;

: show-name ( nt -- true ) NAME>STRING TYPE SPACE TRUE ;
: WORDS ( -- ) ['] show-name first-list @ TRAVERSE-WORDLIST ;

: show-list ( wid -- ) DUP CELL+ @ ?DUP IF NIP xt>name show-name DROP ELSE U. THEN ;
: ORDER ( -- ) GET-ORDER 0 ?DO show-list LOOP ." current: " GET-CURRENT show-list ;

: [DEFINED] ( "name" -- flag ) need-name FIND-NAME 0<> ; IMMEDIATE
: [UNDEFINED] ( "name" -- flag ) POSTPONE [DEFINED] 0= ; IMMEDIATE

: wanted? ( address u -- flag ) wanted COUNT COMPARE 0= ;
: nesting ( depth address u -- depth' )
  want S" [IF]" wanted? -  S" [THEN]" wanted? +  S" [ELSE]" wanted? OVER 1 = AND + ;

: [THEN] ( -- ) ; IMMEDIATE
: [ELSE] ( -- )
  1 BEGIN PARSE-NAME DUP IF nesting ELSE 2DROP refill-inside AND THEN ?DUP 0= UNTIL ; IMMEDIATE
: [IF] ( flag -- ) 0= IF POSTPONE [ELSE] THEN ; IMMEDIATE

: ENVIRONMENT? ( address u -- false | ... true )
  want
  S" /COUNTED-STRING" wanted? IF longest-string TRUE EXIT THEN
  S" /HOLD" wanted? IF hold-size TRUE EXIT THEN
  S" /PAD" wanted? IF pad-size TRUE EXIT THEN
  S" ADDRESS-UNIT-BITS" wanted? IF 8 TRUE EXIT THEN
  S" FLOORED" wanted? IF FALSE TRUE EXIT THEN
  S" MAX-CHAR" wanted? IF 255 TRUE EXIT THEN
  S" MAX-N" wanted? IF sign-bit 1- TRUE EXIT THEN
  S" MAX-U" wanted? IF -1 TRUE EXIT THEN
  S" MAX-D" wanted? IF -1 sign-bit 1- TRUE EXIT THEN
  S" MAX-UD" wanted? IF -1 -1 TRUE EXIT THEN
  S" STACK-CELLS" wanted? IF empty-data-stack data-stack - cell / TRUE EXIT THEN
  S" RETURN-STACK-CELLS" wanted? IF empty-return-stack return-stack - cell / TRUE EXIT THEN
  S" WORDLISTS" wanted? IF most-lists TRUE EXIT THEN
  FALSE ;
