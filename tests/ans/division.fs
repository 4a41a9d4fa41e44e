\ Floored: the remainder has the sign of the divisor.
T{  23.  5 FM/MOD ->  3  4 }T
T{ -23.  5 FM/MOD ->  2 -5 }T
T{  23. -5 FM/MOD -> -2 -5 }T
T{ -23. -5 FM/MOD -> -3  4 }T
T{ -20.  5 FM/MOD  20. -5 FM/MOD  0. -5 FM/MOD -> 0 -4  0 -4  0 0 }T
T{ -1. max-n FM/MOD  1. min-n FM/MOD -> max-n 1- -1  min-n 1+ -1 }T

\ Symmetric: it has the sign of the dividend.
T{  23.  5 SM/REM ->  3  4 }T
T{ -23.  5 SM/REM -> -3 -4 }T
T{  23. -5 SM/REM ->  3 -4 }T
T{ -23. -5 SM/REM -> -3  4 }T
T{ min-n S>D 1 SM/REM  min-n S>D min-n SM/REM -> 0 min-n  0 1 }T
T{ max-n -3 M* max-n SM/REM  min-n min-n M* min-n SM/REM -> 0 -3  0 min-n }T

T{ -23 5 /  23 -5 /  -23 5 MOD  23 -5 MOD  -23 -5 /MOD -> -4 -4 -3 3 -3 4 }T
T{ max-n 6 12 */  -7 5 3 */MOD -> max-n 2/  -2 -11 }T
T{ 0 1 2 UM/MOD  -1 -1 UM* -1 UM/MOD  -2 -2 -1 UM/MOD -> 0 min-n  0 -1  -3 -1 }T

\ Both kinds put their two results back together, whatever the signs.
: rebuilds? ( a b xt -- flag ) >R 2DUP >R S>D R> R> EXECUTE ROT * + = ;
: all-rebuild? ( xt -- flag )
  TRUE 10 -9 DO 5 -4 DO I IF OVER J I ROT rebuilds? AND THEN LOOP LOOP NIP ;
T{ ' FM/MOD all-rebuild?  ' SM/REM all-rebuild? -> TRUE TRUE }T

T{ S" 1 0 /" throws  S" 1. 0 FM/MOD" throws  S" 1. 0 UM/MOD" throws -> -10 -10 -10 }T
