\ Words that hold data have 16 bytes for code before their body. A use of one is a copy of that code.
\
\   CREATE     literal32 body  EXIT                  VALUE   literal32 body  setting@  EXIT
\   DOES>      literal32 body  tail-call action      DEFER   literal32 body  setting@  tail-execute
\   CONSTANT   a literal  EXIT

16 CONSTANT body-offset
: >BODY ( xt -- address ) body-offset + ;
: body, ( -- ) latest @ >BODY ['] literal32 operand, ;
: setting, ( -- ) body, POSTPONE setting@ ;

: data-word ( "name" -- ) entry DROP ;
: end-copy ( compiler last-instruction -- )
  latest @ >R  HERE R@ - R@ >copy-size C!  op,  R@ >compiler L!  HERE R> >BODY OVER - DUP ALLOT ERASE ;
: end-code ( -- ) ['] copy, ['] EXIT end-copy ;
: set-by ( setter -- ) latest @ >setter L! ;

: CREATE ( "name" -- ) data-word body, end-code ;
: BUFFER: ( u "name" -- ) CREATE HERE SWAP DUP ALLOT ERASE ;
: VARIABLE ( "name" -- ) CREATE 0 , ;
: 2VARIABLE ( "name" -- ) VARIABLE 0 , ;
: CONSTANT ( x "name" -- ) data-word DUP literal, end-code , ;
: 2CONSTANT ( a b "name" -- )
  data-word  latest @ >BODY CELL+ literal, POSTPONE setting@ setting, end-code , , ;

\ DOES> ends the defining word with code that gives the newest word its action, which is the code after that.

: does, ( xt -- ) DUP copy, 6 + L@ call, ;
: SET-DOES> {: action | nt -- :}
  latest @ TO nt  nt ['] dictionary-start U< -31 ?throw  nt >BODY HERE U> -31 ?throw
  ['] literal32 C@ nt C!  nt >BODY nt 1+ L!  ['] tail-call C@ nt 5 + C!  action nt 6 + L!
  5 nt >copy-size C!  ['] does, nt >compiler L! ;
: DOES> ( -- )
  STATE @ 0= IF HERE SET-DOES>  latest @ open-definition  HERE this-xt ! EXIT THEN
  ['] literal32 forward, POSTPONE SET-DOES> close-code aim-here  HERE start-code ; IMMEDIATE

\ A setter does what TO should do now: store, or compile a store.

: now-or-later ( xt -- ) STATE @ IF COMPILE, ELSE EXECUTE THEN ;
: with-body ( xt action -- ) SWAP >BODY STATE @ IF literal, ELSE SWAP THEN now-or-later ;
: 2setting! ( a b address -- ) TUCK setting! CELL+ setting! ;
: set-value ( xt -- ) ['] setting! with-body ;
: set-2value ( xt -- ) ['] 2setting! with-body ;

: VALUE ( x "name" -- ) data-word setting, end-code , ['] set-value set-by ;
: 2VALUE ( a b "name" -- ) 2CONSTANT ['] set-2value set-by ;
: assign ( xt -- ) DUP >setter L@ ?DUP IF EXECUTE ELSE NAME>STRING -32 blame THROW THEN ;
: TO ( x "name" -- ) ' assign ; IMMEDIATE

: not-set ( -- ) S" a deferred word is not set" -21 blame THROW ;
: defer, ( xt -- ) copy, POSTPONE EXECUTE ;
: DEFER ( "name" -- ) data-word setting, ['] defer, ['] tail-execute end-copy  ['] not-set ,  ['] set-value set-by ;
: deferred ( xt -- xt ) DUP >setter L@ ['] set-value <> IF NAME>STRING -32 blame THROW THEN ;
: DEFER@ ( xt -- xt' ) deferred >BODY @ ;
: DEFER! ( xt' xt -- ) deferred >BODY setting! ;
SYNONYM IS TO
: ACTION-OF ( "name" -- xt ) ' deferred ['] @ with-body ; IMMEDIATE

: ALIAS ( xt "name" -- ) entry synonym-bit SWAP mark ['] tail-call operand, ;
: SYNONYM ( "new" "old" -- )
  entry smudged-bit OVER mark  need-word DUP name>xt ['] tail-call operand,
  >flags C@ synonym-bit OR SWAP >flags C! ;

: marker-action ( body -- ) DUP CELL+ current marked-size MOVE  @ forget-from ;
: MARKER ( "name" -- ) HERE CREATE , current marked-size text, ['] marker-action SET-DOES> ;
: FORGET ( "name" -- ) need-word forget-word ;

: vocabulary-action ( wid -- ) first-list ! ;
: VOCABULARY ( "name" -- ) CREATE latest @ WORDLIST CELL+ ! ['] vocabulary-action SET-DOES> ;
