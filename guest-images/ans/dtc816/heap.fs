\ ALLOCATE's heap. Each chunk starts with its size and a second cell: a seal while it is in use, and otherwise the next free
\ chunk. The free ones are in rising order, so that neighbours can be joined. Above heap-top nothing is in use.

VARIABLE heap-top   VARIABLE free-chunks
$6b6e6863 CONSTANT seal
2 CELLS CONSTANT chunk-head

: start-heap ( -- ) heap-start heap-top !  0 free-chunks ! ;
: chunk-end ( chunk -- address ) DUP @ + ;
: too-large? ( u -- flag ) heap-end heap-start - U> ;
: size-for ( u -- size ) chunk-head 2* + 1- chunk-head NEGATE AND ;

\ A link is the cell that points to a free chunk. A chunk that is too large gives up its upper end.
: cut ( size link -- chunk )
  DUP @ >R  OVER R@ @ = IF R@ CELL+ @ SWAP ! DROP R> EXIT THEN
  DROP DUP NEGATE R@ +!  R> chunk-end TUCK ! ;
: find-chunk ( size -- chunk | 0 )
  free-chunks BEGIN DUP @ WHILE  2DUP @ @ > 0= IF cut EXIT THEN  @ CELL+ REPEAT DROP
  DUP heap-top @ + heap-end U> IF DROP 0 EXIT THEN
  heap-top @ 2DUP ! SWAP heap-top +! ;

: ALLOCATE ( u -- address ior )
  DUP too-large? IF DROP 0 ELSE size-for find-chunk THEN
  DUP IF seal OVER CELL+ ! chunk-head + 0 ELSE -59 THEN ;

: allocated? ( address -- flag )
  DUP heap-start chunk-head + heap-top @ 1+ WITHIN IF cell - @ seal = ELSE DROP FALSE THEN ;

\ Gives the link to the free chunk that ends where this one starts, or else the link where this one belongs.
: link-for ( chunk -- link )
  >R free-chunks BEGIN DUP @ WHILE DUP @ chunk-end R@ U< WHILE @ CELL+ REPEAT THEN R> DROP ;
: join-next ( chunk -- ) DUP chunk-end OVER CELL+ @ = IF DUP chunk-end 2@ 2 PICK +! SWAP CELL+ ! ELSE DROP THEN ;
: release ( chunk -- )
  DUP link-for >R  R@ @ DUP 0<> OVER 3 PICK U< AND IF CELL+ ELSE DROP R@ THEN
  2DUP @ SWAP CELL+ !  OVER SWAP !  join-next  R@ @ join-next
  R@ @ chunk-end heap-top @ = IF R@ @ heap-top !  0 R@ ! THEN R> DROP ;
: FREE ( address -- ior ) DUP allocated? IF chunk-head - release 0 ELSE DROP -60 THEN ;

: RESIZE ( address u -- address' ior )
  OVER allocated? 0= IF DROP -61 EXIT THEN
  OVER chunk-head - @ chunk-head - 2DUP U> 0= IF 2DROP 0 EXIT THEN
  SWAP ALLOCATE IF 2DROP -61 EXIT THEN
  >R OVER R@ ROT MOVE FREE R> SWAP ;
