\ A string is an address and a length. A counted string is the address of a length byte, with the text after it.

: COUNT ( counted -- address u ) DUP 1+ SWAP C@ ;
: /STRING ( address u n -- address+n u-n ) TUCK - >R + R> ;
: bounds ( address u -- end start ) OVER + SWAP ;
: upper ( char -- char ) DUP 'a' - 26 U< IF 32 - THEN ;

\ Where the two places overlap, copy from the end that would be overwritten first.
: MOVE ( from to u -- ) >R 2DUP U< IF R> CMOVE> ELSE R> CMOVE THEN ;

\ Copying upwards by one byte is the wrong way round on purpose: the first byte spreads over all the others.
: FILL ( address u char -- ) OVER IF 2 PICK C! OVER 1+ SWAP 1- CMOVE ELSE DROP 2DROP THEN ;
: ERASE ( address u -- ) 0 FILL ;
: BLANK ( address u -- ) BL FILL ;

: place ( address u counted -- ) 2DUP 2>R 1+ SWAP MOVE 2R> C! ;
: -TRAILING ( address u -- address u' ) BEGIN DUP WHILE 2DUP + 1- C@ BL = WHILE 1- REPEAT THEN ;

: signum ( n -- -1 | 0 | 1 ) DUP 0< SWAP 0> - ;
: COMPARE ( address1 u1 address2 u2 -- -1 | 0 | 1 )
  ROT SWAP 2DUP - >R MIN bounds ?DO
    COUNT I C@ - ?DUP IF NIP signum UNLOOP R> DROP EXIT THEN
  LOOP DROP R> signum ;

: SEARCH ( address1 u1 address2 u2 -- address3 u3 flag )
  2>R 2DUP BEGIN DUP R@ U< 0= WHILE
    OVER R@ 2R@ COMPARE 0= IF 2SWAP 2DROP 2R> 2DROP TRUE EXIT THEN
    1 /STRING
  REPEAT 2DROP 2R> 2DROP FALSE ;
