\ Small words that the kernel's primitives are enough for.

0 CONSTANT FALSE   -1 CONSTANT TRUE   32 CONSTANT BL
1 CELLS CONSTANT cell

: -ROT ( a b c -- c a b ) ROT ROT ;
: 2SWAP ( a b c d -- c d a b ) ROT >R ROT R> ;
: 2OVER ( a b c d -- a b c d a b ) 3 PICK 3 PICK ;
: 2ROT ( a b c d e f -- c d e f a b ) 2>R 2SWAP 2R> 2SWAP ;
: ROLL ( xu ... x0 u -- ... x0 xu ) ?DUP IF SWAP >R 1- ROLL R> SWAP THEN ;
: DEPTH ( -- n ) sp@ empty-data-stack SWAP - cell / ;

\ A return address is one cell in both kernels, so these can hold their own aside while they work.
: N>R ( x1 ... xn n -- ) R> OVER BEGIN ?DUP WHILE 3 ROLL >R 1- REPEAT 2>R ; COMPILE-ONLY
: NR> ( -- x1 ... xn n ) 2R> OVER BEGIN ?DUP WHILE 1- R> SWAP 2SWAP ROT REPEAT >R ; COMPILE-ONLY

: <> ( a b -- flag ) = 0= ;
: 0<> ( x -- flag ) 0= 0= ;
: 0> ( n -- flag ) 0 > ;
: U> ( a b -- flag ) SWAP U< ;
: MIN ( a b -- n ) 2DUP < IF DROP ELSE NIP THEN ;
: MAX ( a b -- n ) 2DUP > IF DROP ELSE NIP THEN ;

\ Measuring both from the lower bound makes one test serve signed and unsigned numbers alike.
: WITHIN ( x low high -- flag ) OVER - >R - R> U< ;

\ The CPU takes a cell at any address, and a character is a byte.
: ALIGN ( -- ) ;
: ALIGNED ( address -- address ) ;
: CHARS ( n -- n ) ;
: CHAR+ ( address -- address' ) 1+ ;

: 2@ ( address -- a b ) DUP CELL+ @ SWAP @ ;
: 2! ( a b address -- ) TUCK ! CELL+ ! ;
