\ A closure is a nameless word that is made at run time: literals for what it has captured, and a jump to its quotation.
\ While one is compiled, this lies on top of the quotation-sys:  cells floats maker closure-tag

: in-dictionary {: action cells floats -- xt :} ( x... -- ) ( F: r... -- )
  0 0 loose-header, >R
  cells 0 ?DO cells I - 1- PICK literal, LOOP  floats 0 ?DO floats I - 1- FPICK POSTPONE FLITERAL LOOP
  cells 0 ?DO DROP LOOP  floats 0 ?DO FDROP LOOP  action ['] tail-call operand,  R> ;

\ It is put together past HERE and PAD, which a program may be using.
: on-heap ( x... action cells floats -- xt ) ( F: r... -- )
  HERE >R  margin ALLOT  in-dictionary header-size -  HERE OVER - SAVE-MEM DROP header-size +  R> data-space ! ;
: FREE-CLOSURE ( xt -- ) header-size - FREE THROW ;

: open-closure ( cells floats maker -- closure-sys ) >R 2>R POSTPONE [: 2R> R> closure-tag ;
: close-closure ( quotation-sys cells floats maker -- )
  >R 2>R POSTPONE ;] 2R> STATE @ IF POSTPONE 2LITERAL THEN R> now-or-later ;

: [N:D ( -- closure-sys ) 1 0 ['] in-dictionary open-closure ; IMMEDIATE
: [D:D ( -- closure-sys ) 2 0 ['] in-dictionary open-closure ; IMMEDIATE
: [F:D ( -- closure-sys ) 0 1 ['] in-dictionary open-closure ; IMMEDIATE
: [N:H ( -- closure-sys ) 1 0 ['] on-heap open-closure ; IMMEDIATE
: [D:H ( -- closure-sys ) 2 0 ['] on-heap open-closure ; IMMEDIATE
: [F:H ( -- closure-sys ) 0 1 ['] on-heap open-closure ; IMMEDIATE

: float-locals ( -- n ) 0 locals @ BEGIN ?DUP WHILE TUCK local-kind ['] float-local, = - SWAP >older L@ REPEAT ;
: closure-maker ( address u -- maker | 0 )
  S" :}D" is? ['] in-dictionary AND >R  S" :}H" is? ['] on-heap AND R> OR NIP NIP ;
: [{: ( "names :}d" -- closure-sys )
  POSTPONE [:  0 BEGIN next-name 2DUP closure-maker ?DUP 0= WHILE
    OVER 2 S" :}" COMPARE 0= IF S" a closure's locals end with :}d or :}h" -21 blame THROW THEN  typed-local
  REPEAT >R 2DROP
  BEGIN ?DUP WHILE begin-local REPEAT
  locals @ local-cells float-locals TUCK - SWAP R> closure-tag ; IMMEDIATE
