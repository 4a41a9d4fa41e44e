\ Locals. Each takes one cell of the locals stack, but a double takes two. A float is kept as its bits.

255 CONSTANT most-locals
: local-depth ( nt -- n ) locals @ local-cells SWAP @ - ;
: local-op, ( depth instruction -- ) op, C, ;

: cell-local, ( nt -- ) local-depth ['] local@ local-op, ;
: set-cell-local ( nt -- ) local-depth ['] local! local-op, ;
: float-local, ( nt -- ) cell-local, POSTPONE bits>float ;
: set-float-local ( nt -- ) POSTPONE float>bits set-cell-local ;
: double-local, ( nt -- ) DUP cell-local, local-depth 1+ ['] local@ local-op, ;
: set-double-local ( nt -- ) DUP local-depth 1+ ['] local! local-op, set-cell-local ;
: action-local, ( nt -- ) cell-local, POSTPONE EXECUTE ;

: new-local {: address u compiler setter -- nt :}
  address u check-name  u header-room CELL+ scratch-allot u header-room +  DUP >R fill-header
  compiler R@ >compiler L!  setter R@ >setter L!  compile-only-bit R@ mark  R> ;
: local-kind ( nt -- compiler ) >compiler L@ ;

\ Compiles the code that moves its value off the stack, and makes it visible.
: begin-local {: nt -- :}
  nt local-kind ['] float-local, = IF POSTPONE float>bits THEN
  nt local-kind ['] double-local, = IF POSTPONE >local 2 ELSE 1 THEN  POSTPONE >local
  locals @ local-cells + DUP most-locals > IF S" too many locals" -21 blame THROW THEN  nt !
  locals @ nt >older L!  nt locals ! ;

: (LOCAL) ( address u -- ) DUP IF ['] cell-local, ['] set-cell-local new-local begin-local ELSE 2DROP THEN ;

: is? {: address u address2 u2 -- address u flag :} address u  address u address2 u2 CAPSCOMPARE 0= ;
: next-name ( "name" -- address u )
  BEGIN PARSE-NAME DUP 0= WHILE 2DROP REFILL 0= -16 ?throw REPEAT
  S" \" is? IF 2DROP POSTPONE \ next-name EXIT THEN
  S" (" is? IF 2DROP POSTPONE ( next-name THEN ;

: typed-local ( address u -- nt )
  S" F:" is? IF 2DROP next-name ['] float-local, ['] set-float-local new-local EXIT THEN
  S" D:" is? IF 2DROP next-name ['] double-local, ['] set-double-local new-local EXIT THEN
  S" XT:" is? IF 2DROP next-name ['] action-local, ['] set-cell-local new-local EXIT THEN
  S" W:" is? >R S" C:" is? R> OR IF 2DROP next-name THEN
  DUP 2 = IF OVER 1+ C@ '^' = IF S" a local has no address" -21 blame THROW THEN THEN
  ['] cell-local, ['] set-cell-local new-local ;

: zero-for, ( nt -- )
  0 literal,  local-kind DUP ['] double-local, = IF 0 literal, THEN  ['] float-local, = IF POSTPONE bits>float THEN ;

: ends-locals? ( address u -- address u flag ) S" :}" is? >R S" }" is? R> OR ;

\ The last one named is on top of the stack, so it is the first to begin. "shared-locals" needs a chain to run from high
\ addresses to low ones only where it forks, and it cannot fork within one declaration.
: {: ( "names :}" -- )
  0 {: zeroes :}  0 BEGIN next-name ends-locals? 0= WHILE
    S" --" is? IF BEGIN 2DROP next-name ends-locals? UNTIL TRUE ELSE FALSE THEN 0= WHILE
    S" |" is? IF 2DROP TRUE TO zeroes ELSE typed-local zeroes IF DUP zero-for, THEN THEN
  REPEAT THEN 2DROP
  BEGIN ?DUP WHILE begin-local REPEAT ; IMMEDIATE COMPILE-ONLY
SYNONYM { {:

: LOCALS| ( "names |" -- ) BEGIN next-name S" |" is? 0= WHILE (LOCAL) REPEAT 2DROP ; IMMEDIATE COMPILE-ONLY
