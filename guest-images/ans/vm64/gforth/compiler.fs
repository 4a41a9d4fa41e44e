\ Headers, defining words and compiling.

: LATESTXT ( -- xt ) latest @ ;   SYNONYM LASTXT LATESTXT   SYNONYM LATESTNT LATESTXT
: >NAME ( xt -- nt | 0 ) latest @ BEGIN 2DUP U< WHILE >older L@ REPEAT OVER = IF DUP 1- C@ 0<> AND ELSE DROP 0 THEN ;
SYNONYM XT>NAME >NAME
: LATEST ( -- nt | 0 ) latest @ >NAME ;
: BODY> ( address -- xt ) body-offset - ;
SYNONYM NAME>INT NAME>INTERPRET   SYNONYM NAME>COMP NAME>COMPILE   SYNONYM IMMEDIATE? immediate?
: ID. ( nt -- ) NAME>STRING TYPE SPACE ;   SYNONYM .NAME ID.   SYNONYM .ID ID.
: COMP' ( "name" -- xt action ) need-word NAME>COMPILE ;
: [COMP'] ( "name" -- ) COMP' POSTPONE 2LITERAL ; IMMEDIATE COMPILE-ONLY
SYNONYM LIT, literal,
: POSTPONE, ( xt action -- ) SWAP literal, COMPILE, ;

: COMPILE-ONLY ( -- ) compile-only-bit latest @ mark ;   SYNONYM RESTRICT COMPILE-ONLY
SYNONYM REVEAL reveal   SYNONYM NAME-SEE decompile   SYNONYM XT-SEE decompile
: RECURSIVE ( -- ) reveal ; IMMEDIATE COMPILE-ONLY
: NEXTNAME ( address u -- ) check-name transient given-name 2!  TRUE name-is-given ! ;
: NONAME ( -- ) 0 0 given-name 2!  TRUE name-is-given ! ;
SYNONYM EXECUTE-PARSING with-text
VARIABLE WARNINGS   \ there are none to turn off

SYNONYM USER VARIABLE   SYNONYM AVARIABLE VARIABLE   SYNONYM ACONSTANT CONSTANT   SYNONYM ALITERAL LITERAL
SYNONYM WHAT'S ACTION-OF   SYNONYM [IS] IS
: <IS> ( xt "name" -- ) ' DEFER! ;
: DEFERS ( "name" -- ) ' DEFER@ COMPILE, ; IMMEDIATE COMPILE-ONLY
: +TO ( n "name" -- ) ' DUP >R now-or-later ['] + now-or-later R> assign ; IMMEDIATE

\ The body is the two counts, then the cells and the floats, the deepest first.
: create-constants {: cells floats action -- :}
  CREATE cells , floats ,
  cells 0 ?DO cells I - 1- PICK , LOOP  floats 0 ?DO floats I - 1- FPICK F, LOOP
  cells 0 ?DO DROP LOOP  floats 0 ?DO FDROP LOOP  action SET-DOES> ;
: push-constants {: body -- x... :} ( F: -- r... )
  body @ 0 ?DO body I 2 + CELLS + @ LOOP  body CELL+ @ 0 ?DO body DUP @ I + 2 + CELLS + F@ LOOP ;
: CONST-DOES> ( -- )
  ['] literal32 forward, POSTPONE create-constants close-code aim-here
  HERE start-code POSTPONE push-constants ; IMMEDIATE COMPILE-ONLY

: by-state ( body -- ) STATE @ 0= IF CELL+ THEN PERFORM ;
: INTERPRET/COMPILE: ( interpreting-xt compiling-xt "name" -- ) CREATE , , ['] by-state SET-DOES> IMMEDIATE ;
: ]L ( x -- ) ] literal, ;

\ Between ]] and [[ everything is postponed. A local gives its present value.
: postpone-name {: address u -- :}
  address u find-local ?DUP IF COMPILE, POSTPONE literal, EXIT THEN
  address u FIND-NAME ?DUP IF postpone-word EXIT THEN
  address u S>NUMBER? IF
    DPL @ 0< IF DROP literal, ['] literal, ELSE POSTPONE 2LITERAL ['] 2LITERAL THEN call, EXIT
  THEN 2DROP
  address u float-number IF float-now-or-later ['] FLITERAL call, EXIT THEN
  address u -13 blame THROW ;
: ]] ( "names [[" -- ) BEGIN next-name S" [[" is? 0= WHILE postpone-name REPEAT 2DROP ; IMMEDIATE COMPILE-ONLY

: TABLE ( -- wid ) WORDLIST DUP ON ;   SYNONYM CS-WORDLIST TABLE
SYNONYM ROOT FORTH   SYNONYM CONTEXT first-list   current CONSTANT CURRENT
: CS-VOCABULARY ( "name" -- ) VOCABULARY latest @ >BODY ON ;
SYNONYM VLIST WORDS
: SEAL ( -- ) first-list @ 1 SET-ORDER ;

: DEFINED ( "name" -- flag ) POSTPONE [DEFINED] ;
SYNONYM [ENDIF] [THEN]
: [IFDEF] ( "name" -- ) POSTPONE [DEFINED] POSTPONE [IF] ; IMMEDIATE
: [IFUNDEF] ( "name" -- ) POSTPONE [UNDEFINED] POSTPONE [IF] ; IMMEDIATE

\ An assertion of a higher level than this is a comment.
VARIABLE ASSERT-LEVEL   1 ASSERT-LEVEL !
: assertion ( level -- ) ASSERT-LEVEL @ > IF POSTPONE ( THEN ;
: ASSERT0( ( -- ) 0 assertion ; IMMEDIATE COMPILE-ONLY
: ASSERT1( ( -- ) 1 assertion ; IMMEDIATE COMPILE-ONLY   SYNONYM ASSERT( ASSERT1(
: ASSERT2( ( -- ) 2 assertion ; IMMEDIATE COMPILE-ONLY
: ASSERT3( ( -- ) 3 assertion ; IMMEDIATE COMPILE-ONLY
: check-assertion ( flag -- ) 0= S" assertion failed" abort-with ;
: ) ( -- ) POSTPONE check-assertion ; IMMEDIATE COMPILE-ONLY
