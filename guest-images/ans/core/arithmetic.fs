\ Signed and double-cell arithmetic. The kernel multiplies and divides only unsigned numbers, so these words take the
\ signs off, and put the right one back. The high cell of a double is on top, and holds its sign.

: S>D ( n -- d ) DUP 0< ;
: D>S ( d -- n ) DROP ;
: DNEGATE ( d -- -d ) INVERT SWAP INVERT SWAP 1 0 D+ ;
: D- ( d1 d2 -- d ) DNEGATE D+ ;
: M+ ( d n -- d ) S>D D+ ;
: D2* ( d -- d ) 2DUP D+ ;

: sign-bit ( -- x ) TRUE 1 RSHIFT INVERT ;
: D2/ ( d -- d ) SWAP 1 RSHIFT OVER 1 AND IF sign-bit OR THEN SWAP 2/ ;

: D0= ( d -- flag ) OR 0= ;
: D0< ( d -- flag ) NIP 0< ;
: D= ( d1 d2 -- flag ) D- D0= ;
: D< ( d1 d2 -- flag ) ROT 2DUP = IF 2DROP U< ELSE > NIP NIP THEN ;
: DU< ( ud1 ud2 -- flag ) ROT 2DUP = IF 2DROP U< ELSE U> NIP NIP THEN ;
: DMIN ( d1 d2 -- d ) 2OVER 2OVER D< 0= IF 2SWAP THEN 2DROP ;
: DMAX ( d1 d2 -- d ) 2OVER 2OVER D< IF 2SWAP THEN 2DROP ;

: ?negate ( n sign -- n ) 0< IF NEGATE THEN ;
: ?dnegate ( d sign -- d ) 0< IF DNEGATE THEN ;
: ABS ( n -- u ) DUP ?negate ;
: DABS ( d -- ud ) DUP ?dnegate ;

: M* ( a b -- d ) 2DUP XOR >R ABS SWAP ABS UM* R> ?dnegate ;
: UM/MOD ( ud u -- rem quot ) DUP 0= IF -10 THROW THEN divide SWAP ;

\ There are two ways to divide -7 by 2. Symmetric division rounds towards zero, and gives -3 with -1 left: the remainder
\ has the sign of the dividend. Floored division rounds down, and gives -4 with 1 left: the sign of the divisor.

: SM/REM ( d n -- rem quot )
  2DUP XOR >R OVER >R  ABS >R DABS R> UM/MOD  SWAP R> ?negate SWAP R> ?negate ;
: FM/MOD ( d n -- rem quot )
  DUP >R SM/REM  OVER IF OVER R@ XOR 0< IF 1- SWAP R@ + SWAP THEN THEN  R> DROP ;

\ The standard leaves the choice for these to us, and they are symmetric.
: /MOD ( a b -- rem quot ) >R S>D R> SM/REM ;
: / ( a b -- quot ) /MOD NIP ;
: MOD ( a b -- rem ) /MOD DROP ;
: */MOD ( a b c -- rem quot ) >R M* R> SM/REM ;
: */ ( a b c -- quot ) */MOD NIP ;

\ Long multiplication and division, with cells for digits.

: ud* ( ud u -- low middle high ) TUCK UM* 2SWAP UM* SWAP >R 0 D+ R> -ROT ;
: long-divide ( low middle high u -- rem ud ) DUP >R UM/MOD R> SWAP >R UM/MOD R> ;
: M*/ ( d a b -- d*a/b )
  >R 2DUP XOR R@ XOR R> ABS 2>R  ABS -ROT DABS ROT ud*  R> long-divide ROT DROP  R> ?dnegate ;
