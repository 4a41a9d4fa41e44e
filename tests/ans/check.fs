\ T{ code -> results }T compares the stack that the code leaves with the results.

CREATE got 32 CELLS ALLOT  VARIABLE #got  VARIABLE passed
: T{ ;
: -> DEPTH #got !  DEPTH 0 ?DO got I CELLS + ! LOOP ;
: fail CR [CHAR] F EMIT ." AILED " SOURCE TYPE CR  BEGIN DEPTH WHILE DROP REPEAT ;
: }T
  DEPTH #got @ <> IF fail EXIT THEN
  DEPTH 0 ?DO got I CELLS + @ <> IF UNLOOP fail EXIT THEN LOOP  1 passed +! ;
: summary CR DECIMAL passed @ . ." passed" ;

-1 1 RSHIFT CONSTANT max-n  max-n INVERT CONSTANT min-n  1 CELLS 8 * CONSTANT bits

\ The exception that a piece of source ends in.
: throws ( address u -- n ) ['] EVALUATE CATCH DUP IF NIP NIP THEN ;
