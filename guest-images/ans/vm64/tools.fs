\ The tools that differ from the shared core's, and what those build on.

: SEE ( "name" -- ) need-word decompile ;
: xt>name ( xt -- nt ) ;

2 CELLS BUFFER: wanted
: want ( address u -- ) wanted 2! ;
: wanted? ( address u -- flag ) wanted 2@ CAPSCOMPARE 0= ;

: nesting ( depth address u -- depth' )
  OVER C@ '[' <> IF 2DROP EXIT THEN  want
  S" [IF]" wanted? S" [IFDEF]" wanted? OR S" [IFUNDEF]" wanted? OR -
  S" [THEN]" wanted? S" [ENDIF]" wanted? OR +  S" [ELSE]" wanted? OVER 1 = AND + ;
: [ELSE] ( -- )
  note-opening
  1 BEGIN PARSE-NAME DUP IF nesting ELSE 2DROP open-conditional refill-inside AND THEN ?DUP 0= UNTIL ; IMMEDIATE

$10000 CONSTANT stack-cells
: word-set? ( -- flag )
  S" CORE BLOCK DOUBLE EXCEPTION FACILITY FILE FLOATING LOCALS MEMORY-ALLOC SEARCH-ORDER STRING TOOLS"
  wanted 2@ DUP 4 > IF 2DUP + 4 - 4 S" -EXT" CAPSCOMPARE 0= 4 AND - THEN 2>R
  BEGIN DUP WHILE 2DUP token 2DUP 2R@ CAPSCOMPARE WHILE + -ROT + OVER - REPEAT 2DROP THEN
  NIP 0<> 2R> 2DROP ;

: ENVIRONMENT? ( address u -- false | ... true )
  want
  S" /COUNTED-STRING" wanted? IF longest-string TRUE EXIT THEN
  S" /HOLD" wanted? IF hold-size TRUE EXIT THEN
  S" /PAD" wanted? IF margin 2/ TRUE EXIT THEN
  S" #LOCALS" wanted? IF most-locals TRUE EXIT THEN
  S" ADDRESS-UNIT-BITS" wanted? IF 8 TRUE EXIT THEN
  S" FLOORED" wanted? IF TRUE TRUE EXIT THEN
  S" MAX-CHAR" wanted? IF 255 TRUE EXIT THEN
  S" MAX-N" wanted? IF sign-bit 1- TRUE EXIT THEN
  S" MAX-U" wanted? IF -1 TRUE EXIT THEN
  S" MAX-D" wanted? IF -1 sign-bit 1- TRUE EXIT THEN
  S" MAX-UD" wanted? IF -1 -1 TRUE EXIT THEN
  S" MAX-FLOAT" wanted? IF $7fefffffffffffff bits>float TRUE EXIT THEN
  S" STACK-CELLS" wanted? S" RETURN-STACK-CELLS" wanted? OR S" FLOATING-STACK" wanted? OR IF stack-cells TRUE EXIT THEN
  S" WORDLISTS" wanted? IF most-lists TRUE EXIT THEN
  word-set? DUP IF DUP THEN ;
