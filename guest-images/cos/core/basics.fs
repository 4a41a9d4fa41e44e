\ Small words for the stacks, numbers and memory. Programs call them in loops, so each is made of native words alone
\ where that costs little.

: NOOP ( -- ) ;
: NIP ( a b -- b ) SWAP DROP ;
: TUCK ( a b -- b a b ) SWAP OVER ;
: 2DUP ( a b -- a b a b ) OVER OVER ;
: 2DROP ( a b -- ) DROP DROP ;

\ A colon word finds its own return address on top of RS. To work on its caller's cells, it lifts that address off
\ and puts it back.

: R~ ( R: n -- ) 2R> >R DROP ;
: UNLOOP ( R: limit index -- ) R> 2R> DROP DROP >R ;

\ Numbers have 16 bits and no sign. Flags are 0 and 1, so AND and OR combine them.

: > ( a b -- f ) SWAP < ;
: >= ( a b -- f ) < NOT ;
: <= ( a b -- f ) SWAP < NOT ;
: <> ( a b -- f ) = NOT ;
: 0< ( n -- f ) $7fff SWAP < ;
: =><= ( n low high -- f ) >R OVER SWAP < R> ROT < OR NOT ;
: MIN ( a b -- n ) OVER OVER SWAP < IF SWAP THEN DROP ;
: MAX ( a b -- n ) OVER OVER < IF SWAP THEN DROP ;

: -^ ( a b -- b-a ) SWAP - ;
: / ( a b -- quotient ) /MOD SWAP DROP ;
: MOD ( a b -- remainder ) /MOD DROP ;
: L|M ( n -- low high ) DUP $ff AND SWAP >>8 ;

\ The machine shifts by one bit or by eight. Multiplying or dividing covers any distance without a loop.

CREATE (powers)
  $0001 , $0002 , $0004 , $0008 , $0010 , $0020 , $0040 , $0080 ,
  $0100 , $0200 , $0400 , $0800 , $1000 , $2000 , $4000 , $8000 ,
: LSHIFT ( n u -- n ) DUP 16 < IF << (powers) + @ * EXIT THEN 2DROP 0 ;
: RSHIFT ( n u -- n ) DUP 16 < IF << (powers) + @ /MOD SWAP DROP EXIT THEN 2DROP 0 ;

: +! ( n a -- ) SWAP OVER @ + SWAP ! ;
: C@+ ( a -- a+1 c ) DUP 1+ SWAP C@ ;
: C!+ ( c a -- a+1 ) SWAP OVER C! 1+ ;

\ A string is an address and a length. RANGE turns one into the bounds of a DO loop, which always runs at least
\ once: an empty string needs a test of its own.

: RANGE ( a u -- end a ) OVER + SWAP ;
: S= ( sa1 sl1 sa2 sl2 -- f ) ROT OVER = IF []= EXIT THEN DROP 2DROP 0 ;

\ A and B are two spare cells that save stack juggling. The kernel itself never touches them.

: >A ( n -- ) register-a ! ;
: A> ( -- n ) register-a @ ;
: A+ ( -- ) register-a @ 1+ register-a ! ;
: A- ( -- ) register-a @ 1- register-a ! ;
: AC@+ ( -- c ) register-a @ DUP 1+ register-a ! C@ ;
: AC!+ ( c -- ) register-a @ DUP 1+ register-a ! C! ;
: >B ( n -- ) register-b ! ;
: B> ( -- n ) register-b @ ;
: B+ ( -- ) register-b @ 1+ register-b ! ;
: B- ( -- ) register-b @ 1- register-b ! ;

sysvars CONSTANT SYSVARS
io-error CONSTANT IOERR
