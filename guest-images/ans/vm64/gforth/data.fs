\ Stacks, arithmetic and memory.

8 CONSTANT CELL   8 CONSTANT FLOAT   0 CONSTANT NIL
: NOOP ( -- ) ;
: 2NIP ( a b c d -- c d ) 2SWAP 2DROP ;
: 2TUCK ( a b c d -- c d a b c d ) 2SWAP 2OVER ;
: THIRD ( a b c -- a b c a ) 2 PICK ;
: FOURTH ( a b c d -- a b c d a ) 3 PICK ;
: UNDER+ ( a b n -- a+n b ) ROT + SWAP ;
SYNONYM 2RDROP UNLOOP
: CLEARSTACK ( ... -- ) 0 set-depth ;
: FCLEARSTACK ( F: ... -- ) 0 set-float-depth ;
: CLEARSTACKS ( ... -- ) ( F: ... -- ) CLEARSTACK FCLEARSTACK ;

\ The stacks are not in memory. These pointers can be compared and put back, but a fetch through one throws.
$7f0000000000 CONSTANT stack-base
VARIABLE SP0   stack-base SP0 !
VARIABLE RP0   stack-base RP0 !
VARIABLE FP0   stack-base FP0 !
: >pointer ( depth -- address ) CELLS stack-base SWAP - ;
: pointer> ( address -- depth ) stack-base SWAP - 3 ARSHIFT ;
: SP@ ( -- address ) DEPTH >pointer ;
: SP! ( address -- ) pointer> set-depth ;
: FP@ ( -- address ) FDEPTH >pointer ;
: FP! ( address -- ) pointer> set-float-depth ;
: RP@ ( -- address ) return-depth 1- >pointer ;
: RP! ( address -- ) R> SWAP pointer> set-return-depth >R ;

: 0<= ( n -- flag ) 0> 0= ;
: 0>= ( n -- flag ) 0< 0= ;
SYNONYM U<> <>   SYNONYM U= =
: UMAX ( u1 u2 -- u ) 2DUP U< IF SWAP THEN DROP ;
: U/MOD ( u1 u2 -- rem quot ) 0 SWAP UM/MOD ;
: UD/MOD ( ud u -- rem ud' ) 0 SWAP long-divide ;
: /MODS ( a b -- rem quot ) 2DUP MODS -ROT /S ;
SYNONYM /F /   SYNONYM MODF MOD   SYNONYM /MODF /MOD
: SGN ( n -- -1 | 0 | 1 ) signum ;
: ROL ( x n -- x' ) 2DUP LSHIFT -ROT NEGATE RSHIFT OR ;
: ROR ( x n -- x' ) NEGATE ROL ;
: MUX ( a b mask -- x ) >R TUCK XOR R> AND XOR ;
: SELECT ( a b flag -- a | b ) 0<> MUX ;
: LOG2 ( u -- n ) -1 SWAP BEGIN ?DUP WHILE 1 RSHIFT SWAP 1+ SWAP REPEAT ;
: CTZ ( x -- u ) DUP INVERT SWAP 1- AND LOG2 1+ ;
: POW2? ( u -- flag ) DUP 0<> OVER 1- ROT AND 0= AND ;
: U*/MOD ( a b c -- rem quot ) >R UM* R> UM/MOD ;
: U*/ ( a b c -- quot ) U*/MOD NIP ;
: DLSHIFT {: low high n -- d :}
  n 64 AND IF 0 low n LSHIFT ELSE low n LSHIFT  high n LSHIFT low 1 RSHIFT 63 n - RSHIFT OR THEN ;
: DRSHIFT {: low high n -- d :}
  n 64 AND IF high n RSHIFT 0 ELSE low n RSHIFT high 2* 63 n - LSHIFT OR  high n RSHIFT THEN ;

: D> ( d1 d2 -- flag ) 2SWAP D< ;
: D<> ( d1 d2 -- flag ) D= 0= ;
: D<= ( d1 d2 -- flag ) D> 0= ;
: D>= ( d1 d2 -- flag ) D< 0= ;
: DU> ( ud1 ud2 -- flag ) 2SWAP DU< ;
: DU<= ( ud1 ud2 -- flag ) DU> 0= ;
: DU>= ( ud1 ud2 -- flag ) DU< 0= ;
: D0<> ( d -- flag ) OR 0<> ;
: D0> ( d -- flag ) 0 0 D> ;
: D0<= ( d -- flag ) D0> 0= ;
: D0>= ( d -- flag ) D0< 0= ;

: F0> ( -- flag ) ( F: r -- ) 0 S>F F> ;
: F0<> ( -- flag ) ( F: r -- ) 0 S>F F<> ;
: F0<= ( -- flag ) ( F: r -- ) 0 S>F F<= ;
: F0>= ( -- flag ) ( F: r -- ) 0 S>F F>= ;
: FNIP ( F: a b -- b ) FSWAP FDROP ;
: FTUCK ( F: a b -- b a b ) FSWAP FOVER ;
: F-ROT ( F: a b c -- c a b ) FROT FROT ;
: F>R ( F: r -- ) R> float>bits >R >R ; COMPILE-ONLY
: FR> ( F: -- r ) R> R> bits>float >R ; COMPILE-ONLY
: FR@ ( F: -- r ) I' bits>float ; COMPILE-ONLY
: F2* ( F: r -- r' ) FDUP F+ ;
: F2/ ( F: r -- r' ) 2 S>F F/ ;
: 1/F ( F: r -- r' ) 1 S>F FSWAP F/ ;
: FCOPYSIGN ( F: a b -- r ) float>bits sign-bit AND FABS float>bits OR bits>float ;
: PI ( F: -- r ) $400921fb54442d18 bits>float ;
: INFINITY ( F: -- r ) $7ff0000000000000 bits>float ;
: -INFINITY ( F: -- r ) INFINITY FNEGATE ;
: NAN ( F: -- r ) $7ff8000000000000 bits>float ;
: FTHIRD ( F: a b c -- a b c a ) 2 FPICK ;
: FFOURTH ( F: a b c d -- a b c d a ) 3 FPICK ;
SYNONYM INF INFINITY   SYNONYM -INF -INFINITY

: ON ( address -- ) TRUE SWAP ! ;
: OFF ( address -- ) FALSE SWAP ! ;
: CELL- ( address -- address' ) cell - ;
: CELL/ ( n -- n' ) 3 ARSHIFT ;
: CHAR- ( address -- address' ) 1- ;
: PERFORM ( address -- ) @ EXECUTE ;
SYNONYM UW@ W@   SYNONYM UL@ L@
: TH ( address n -- address' ) CELLS + ;
: TH@ ( address n -- x ) TH @ ;
: TH! ( x address n -- ) TH ! ;
: !@ ( x address -- old ) DUP @ -ROT ! ;
: +!@ ( n address -- old ) DUP @ -ROT +! ;
2 CONSTANT /W   4 CONSTANT /L
: C>S ( char -- n ) 56 LSHIFT 56 ARSHIFT ;
: W>S ( x -- n ) 48 LSHIFT 48 ARSHIFT ;
: L>S ( x -- n ) 32 LSHIFT 32 ARSHIFT ;
: SW@ ( address -- n ) W@ W>S ;
: SL@ ( address -- n ) L@ L>S ;
: W, ( x -- ) HERE 2 ALLOT W! ;
: 2, ( a b -- ) , , ;
: F, ( F: r -- ) float>bits , ;
SYNONYM A, ,   SYNONYM MAXALIGN ALIGN   SYNONYM MAXALIGNED ALIGNED   SYNONYM CFALIGN ALIGN
data-space CONSTANT DP
: EXTEND-MEM {: address u more -- address+u address' u' :}
  address u more + RESIZE THROW DUP u + SWAP u more + ;

\ A structure is described by its alignment and its size.

: NALIGNED ( address n -- address' ) TUCK 1- + SWAP NEGATE AND ;
: STRUCT ( -- alignment size ) 1 0 ;
: END-STRUCT ( alignment size "name" -- ) OVER NALIGNED 2CONSTANT ;
: FIELD ( alignment offset alignment2 size "name" -- alignment' offset' ) >R TUCK NALIGNED R> +FIELD -ROT MAX SWAP ;
: CELL% ( -- alignment size ) cell cell ;   SYNONYM FLOAT% CELL%   SYNONYM DFLOAT% CELL%
: CHAR% ( -- alignment size ) 1 1 ;
: SFLOAT% ( -- alignment size ) 4 4 ;
: DOUBLE% ( -- alignment size ) cell 2 CELLS ;
: %SIZE ( alignment size -- size ) NIP ;
: %ALIGNMENT ( alignment size -- alignment ) DROP ;
: %ALIGN ( alignment size -- ) DROP HERE SWAP NALIGNED HERE - ALLOT ;
: %ALLOT ( alignment size -- address ) TUCK %ALIGN HERE SWAP ALLOT ;
: %ALLOCATE ( alignment size -- address ior ) NIP ALLOCATE ;
: %ALLOC ( alignment size -- address ) %ALLOCATE THROW ;
: WFIELD: ( offset "name" -- offset' ) 2 NALIGNED 2 +FIELD ;
SYNONYM LFIELD: SFFIELD:
: 2FIELD: ( offset "name" -- offset' ) ALIGNED 2 CELLS +FIELD ;

\ SplitMix64, so that any seed is a good one. The numbers are not gforth's.
VARIABLE SEED
: scramble ( x shift -- x' ) OVER SWAP RSHIFT XOR ;
: RND ( -- x )
  -7046029254386353131 SEED +!
  SEED @ 30 scramble -4658895280553007687 * 27 scramble -7723592293110705685 * 31 scramble ;
: RANDOM ( u -- u' ) RND UM* NIP ;
: SEED! ( x -- ) SEED ! ;
