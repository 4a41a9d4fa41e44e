\ Control structures. Each item on the control-flow stack has three cells: the chain of locals where it was opened, an
\ address and a tag. A local lasts for as long as every way to the code has passed its declaration.

: forward, ( instruction -- operand ) 0 SWAP operand, HERE 4 - ;
: aim-here ( operand -- ) HERE SWAP L! ;
: origin, ( instruction -- orig ) locals @ SWAP forward, forward-tag ;

: shared-locals ( chain1 chain2 -- chain ) BEGIN 2DUP <> WHILE 2DUP U> IF SWAP THEN >older L@ REPEAT DROP ;
: narrow-locals ( chain -- ) DUP drop-locals, locals ! ;

: AHEAD ( -- orig ) ['] branch origin,  TRUE unreachable ! ; IMMEDIATE COMPILE-ONLY
: IF ( -- orig ) ['] 0branch origin, ; IMMEDIATE COMPILE-ONLY
: THEN ( orig -- )
  forward-tag check-tag {: chain operand | shared :}
  unreachable @ IF chain locals ! THEN  FALSE unreachable !
  chain locals @ shared-locals DUP TO shared narrow-locals
  chain shared = IF operand aim-here EXIT THEN
  ['] branch forward,  operand aim-here  chain locals !  shared narrow-locals  aim-here ; IMMEDIATE COMPILE-ONLY

: CS-PICK ( u -- ) 3 * 2 + >R R@ PICK R@ PICK R> PICK ;
: CS-ROLL ( u -- ) 3 * 2 + >R R@ ROLL R@ ROLL R> ROLL ;
: swap-items {: a b c d e f :} d e f a b c ;
: ELSE ( orig -- orig' ) DUP forward-tag check-tag POSTPONE AHEAD swap-items POSTPONE THEN ; IMMEDIATE COMPILE-ONLY

: check-reach ( chain -- ) DUP locals @ shared-locals <> unreachable @ 0= AND -22 ?throw ;
: back, ( chain target -- )
  SWAP DUP check-reach unreachable @ IF DROP ELSE drop-locals, THEN  ['] branch operand, ;

: BEGIN ( -- dest ) FALSE unreachable !  locals @ HERE backward-tag ; IMMEDIATE COMPILE-ONLY
: AGAIN ( dest -- ) backward-tag check-tag back,  TRUE unreachable ! ; IMMEDIATE COMPILE-ONLY
: UNTIL ( dest -- )
  backward-tag check-tag  OVER locals @ = IF NIP ['] 0branch operand, EXIT THEN
  POSTPONE 0= ['] 0branch forward, -ROT back, aim-here ; IMMEDIATE COMPILE-ONLY
: WHILE ( dest -- orig dest ) DUP backward-tag check-tag POSTPONE IF swap-items ; IMMEDIATE COMPILE-ONLY
: REPEAT ( orig dest -- ) POSTPONE AGAIN POSTPONE THEN ; IMMEDIATE COMPILE-ONLY

\ Every way out of a counted loop leads to the UNLOOP after it. Until that address is known, the operand of each such
\ branch holds the address of the one before. A loop has a frame in the scratch area:
\
\   | outer frame | newest way out | chain of locals |

: open-loop ( -- ) 3 CELLS scratch-allot  loop-frame @ OVER !  0 OVER CELL+ !  locals @ OVER 16 + !  loop-frame ! ;
: loop-start ( -- do-sys ) FALSE unreachable !  loop-frame @ HERE do-tag ;
: loop-locals ( -- chain ) loop-frame @ DUP 0= -22 ?throw 16 + @ ;
: leave, ( instruction -- ) loop-frame @ CELL+ DUP @ ROT operand, HERE 4 - SWAP ! ;

: end-body ( do-sys -- start )
  do-tag check-tag  SWAP loop-frame @ <> -22 ?throw
  unreachable @ IF loop-locals locals ! THEN  loop-locals DUP check-reach narrow-locals ;
: close-loop ( start instruction -- )
  operand,  loop-frame @ CELL+ @ BEGIN ?DUP WHILE DUP L@ SWAP aim-here REPEAT
  loop-frame @ @ loop-frame !  FALSE unreachable !  POSTPONE UNLOOP ;

: DO ( -- do-sys ) open-loop POSTPONE do loop-start ; IMMEDIATE COMPILE-ONLY
: ?DO ( -- do-sys ) open-loop ['] ?do leave, loop-start ; IMMEDIATE COMPILE-ONLY
: LEAVE ( -- ) loop-locals drop-locals, ['] branch leave,  TRUE unreachable ! ; IMMEDIATE COMPILE-ONLY
: LOOP ( do-sys -- ) end-body ['] loop close-loop ; IMMEDIATE COMPILE-ONLY
: +LOOP ( do-sys -- ) end-body ['] +loop close-loop ; IMMEDIATE COMPILE-ONLY

: CASE ( -- case-sys ) POSTPONE BEGIN DROP case-tag ; IMMEDIATE COMPILE-ONLY
: OF ( -- orig ) ['] of origin, ; IMMEDIATE COMPILE-ONLY
: ENDOF ( orig -- orig' ) POSTPONE ELSE ; IMMEDIATE COMPILE-ONLY
: close-case ( case-sys orig ... -- ) BEGIN DUP case-tag <> WHILE POSTPONE THEN REPEAT DROP 2DROP ;
: ENDCASE ( case-sys orig ... -- ) POSTPONE DROP close-case ; IMMEDIATE COMPILE-ONLY

\ A quotation lies inside the definition that has it, and is jumped over. Outside one it is a definition of its own.

: [: ( -- quotation-sys )
  STATE @ 0= IF POSTPONE [ 0 0 header, DUP open-definition DROP 0 quotation-tag EXIT THEN
  this-xt @ locals @ loop-frame @ unreachable @  ['] branch forward,
  0 0 loose-header, DUP start-code SWAP quotation-tag ; IMMEDIATE
: ;] ( quotation-sys -- )
  DUP closure-tag = IF DROP close-closure EXIT THEN
  quotation-tag check-tag  ?DUP 0= IF colon-tag POSTPONE ; EXIT THEN
  close-code aim-here literal,  unreachable ! loop-frame ! locals ! this-xt ! ; IMMEDIATE COMPILE-ONLY

\ The machine puts the stacks back. The input source and the open definition are left to us.
: CATCH ( xt -- 0 | n )
  input-depth @ defining @ 2>R
  TRY EXECUTE end-try  2R> 2DROP 0 EXIT THEN
  NIP 2R> defining ! unwind-input ;
: ABORT ( -- ) -1 THROW ;
