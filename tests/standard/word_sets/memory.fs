UNUSED CONSTANT at-first
T{ 100 ALLOCATE SWAP DUP 15 AND SWAP FREE -> 0 0 0 }T
T{ 0 ALLOCATE THROW FREE  -1 ALLOCATE NIP  UNUSED 1+ ALLOCATE NIP -> 0 -59 -59 }T
T{ HERE FREE  8 ALLOCATE THROW DUP FREE SWAP FREE -> -60 0 -60 }T
T{ 8 ALLOCATE THROW DUP -1 RESIZE -ROT OVER = SWAP FREE -> -61 TRUE 0 }T

\ Chunks of many sizes come, grow, shrink and go at random. Each keeps its bytes, and in the end all memory is back.
64 CONSTANT slots   CREATE chunks slots 2* CELLS ALLOT   chunks slots 2* CELLS ERASE
: chunk ( n -- address ) 2* CELLS chunks + ;
: intact? ( n -- flag ) DUP chunk 2@ ROT SKIP NIP 0= ;
: some-size ( -- u ) 1 13 RANDOM LSHIFT RANDOM ;
: empty ( n -- ) chunk DUP 2@ DROP FREE THROW 0 0 ROT 2! ;
: refill-slot {: n | size :}
  some-size TO size  n chunk 2@ size MIN SWAP size RESIZE THROW TUCK SWAP n SKIP NIP THROW
  size 2DUP n FILL n chunk 2! ;
: churn ( -- ) 3000 0 DO slots RANDOM DUP intact? 0= THROW  3 RANDOM IF refill-slot ELSE empty THEN LOOP ;
: empty-all slots 0 DO I empty LOOP ;
T{ UNUSED ' churn CATCH SWAP empty-all UNUSED - -> 0 0 }T

\ The heap and the dictionary share what there is.
: exhaust ( -- chain ) 0 BEGIN 100000 ALLOCATE 0= WHILE TUCK ! REPEAT DROP ;
: give-back ( chain -- ) BEGIN ?DUP WHILE DUP @ SWAP FREE THROW REPEAT ;
T{ UNUSED exhaust  S" 200000 ALLOT" throws  SWAP give-back SWAP UNUSED - -> -8 0 }T
