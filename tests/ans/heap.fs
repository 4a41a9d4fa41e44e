T{ 100 ALLOCATE SWAP FREE  0 ALLOCATE THROW FREE  -1 ALLOCATE NIP  7000000 ALLOCATE NIP -> 0 0 0 -59 -59 }T
T{ HERE FREE  8 ALLOCATE THROW DUP FREE SWAP FREE  HERE 8 RESIZE NIP -> -60 0 -60 -61 }T

\ Chunks come, grow, shrink and go at random. Each keeps its bytes, and in the end the heap is one piece again.
VARIABLE seed  1 seed !
: random ( u -- u' ) seed @ 69069 * 1+ DUP seed ! UM* NIP ;
16 CONSTANT slots   CREATE chunks slots 2* CELLS ALLOT
: chunk ( n -- address ) 2* CELLS chunks + ;
: stock ( address u n -- ) >R 2DUP R@ FILL R> chunk 2! ;
: check ( address u n -- ) -ROT OVER + SWAP ?DO DUP I C@ <> THROW LOOP DROP ;
: take ( n -- ) 40 random DUP ALLOCATE THROW SWAP ROT stock ;
: give ( n -- ) DUP chunk 2@ OVER >R ROT check R> FREE THROW ;
: change ( n -- ) >R R@ chunk @ R@ chunk CELL+ @ 40 random TUCK RESIZE THROW SWAP ROT >R 2DUP R> MIN R@ check R> stock ;
: churn
  slots 0 DO I take LOOP
  200 0 DO slots random 2 random IF change ELSE DUP give take THEN LOOP
  slots 0 DO I 7 * slots MOD give LOOP ;
T{ ' churn CATCH  6 20 LSHIFT 8 - ALLOCATE NIP  1 ALLOCATE NIP -> 0 0 -59 }T
