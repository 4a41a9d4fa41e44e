\ Words that hold data. Their code is one call, to a routine of the kernel that finds the body from the return address.
\
\   | call | action | body
\
\ do-create pushes the address of the body, do-constant its first cell, and do-does the address before it runs the action.

: >BODY ( xt -- address ) body-offset + ;
: >action ( xt -- address ) >BODY cell - ;
: data-word ( action routine "name" -- ) entry call, , ;

: CREATE ( "name" -- ) 0 do-create data-word ;
: BUFFER: ( u "name" -- ) CREATE ALLOT ;
: VARIABLE ( "name" -- ) CREATE 0 , ;
: 2VARIABLE ( "name" -- ) VARIABLE 0 , ;
: CONSTANT ( x "name" -- ) 0 do-constant data-word , ;
: 2CONSTANT ( a b "name" -- ) ['] 2@ do-does data-word , , ;

\ DOES> ends the defining word with code that sets the action of the newest word. The rest is a word without a name,
\ which is that action. Its address is filled in once it is known.

: set-action ( xt -- ) latest @ name>xt TUCK >action ! do-does SWAP call! ;
: DOES> ( -- )
  POSTPONE (LIT) HERE 0 , POSTPONE set-action POSTPONE EXIT
  nameless, SWAP ! enter, ; IMMEDIATE COMPILE-ONLY

\ The words that can be given a new value are told from others by their actions.

: value-action ( address -- x ) @ ;
: 2value-action ( address -- a b ) 2@ ;
: defer-action ( address -- ) @ EXECUTE ;
: not-set ( -- ) -21 THROW ;

: VALUE ( x "name" -- ) ['] value-action do-constant data-word , ;
: 2VALUE ( a b "name" -- ) ['] 2value-action do-does data-word , , ;
: DEFER ( "name" -- ) ['] defer-action do-does data-word ['] not-set , ;

: body-of ( xt action -- address ) OVER >action @ <> -32 ?throw >BODY ;
: now-or-later ( address xt -- ) STATE @ IF SWAP literal, COMPILE, ELSE EXECUTE THEN ;

: TO ( x "name" -- )
  ' DUP >action @ ['] 2value-action = IF >BODY ['] 2! ELSE ['] value-action body-of ['] ! THEN
  now-or-later ; IMMEDIATE

: deferred ( xt -- address ) ['] defer-action body-of ;
: DEFER@ ( xt -- xt' ) deferred @ ;
: DEFER! ( xt' xt -- ) deferred ! ;
: IS ( xt "name" -- ) ' deferred ['] ! now-or-later ; IMMEDIATE
: ACTION-OF ( "name" -- xt ) ' deferred ['] @ now-or-later ; IMMEDIATE

\ A marker's body is HERE from before it, the current list, and the search order as it lies in memory.

most-lists 1 + CELLS CONSTANT order-bytes
: marker-action ( address -- ) DUP 2 CELLS + order-size order-bytes MOVE  2@ SWAP SET-CURRENT forget-from ;
: MARKER ( "name" -- ) HERE ['] marker-action do-does data-word , GET-CURRENT , order-size order-bytes text, ;

: vocabulary-action ( address -- ) CELL+ first-list ! ;
: VOCABULARY ( "name" -- ) ['] vocabulary-action do-does data-word latest @ name>xt WORDLIST CELL+ ! ;
