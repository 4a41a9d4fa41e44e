T{ 40 2 +  40 42 -  -6 7 *  max-n 1+  min-n 1- -> 42 -2 -42 min-n max-n }T
T{ 255 1+ 256 1-  $ffff 1+ 1- -> 256 255 $ffff }T
T{ 5 NEGATE  -5 ABS  min-n ABS  0 NEGATE -> -5 5 min-n 0 }T
T{ 12 10 AND  12 10 OR  12 10 XOR  0 INVERT -> 8 14 6 -1 }T
T{ -3 2*  -3 2/  3 2/  min-n 2/ 0< -> -6 -2 1 TRUE }T
T{ 1 bits 1- LSHIFT  min-n bits 1- RSHIFT  7 0 LSHIFT  7 0 RSHIFT -> min-n 1 7 7 }T
T{ 3 3 =  3 4 =  0 min-n =  3 4 <> -> TRUE FALSE FALSE TRUE }T
T{ 0 0=  min-n 0=  -1 0<  max-n 0<  1 0>  0 0>  9 0<> -> TRUE FALSE TRUE FALSE TRUE FALSE TRUE }T
T{ min-n max-n <  max-n min-n <  -1 0 <  4 4 < -> TRUE FALSE TRUE FALSE }T
T{ min-n max-n >  max-n min-n >  0 -1 >  4 4 > -> FALSE TRUE TRUE FALSE }T
T{ 1 -1 U<  -1 1 U<  max-n min-n U<  4 4 U<  -1 1 U> -> TRUE FALSE TRUE FALSE TRUE }T
T{ -3 2 MIN  -3 2 MAX  min-n max-n MIN -> -3 2 min-n }T
T{ 3 3 5 WITHIN  5 3 5 WITHIN  -1 -2 1 WITHIN  0 5 3 WITHIN -> TRUE FALSE TRUE TRUE }T
T{ -1 -1 UM*  min-n 2 UM*  0 9 UM* -> 1 -2  0 1  0 0 }T
T{ -3 4 M*  -3 -4 M*  min-n min-n M* -> -12 -1  12 0  0 min-n 1 RSHIFT }T
T{ 1000 -1000 * 1000 + -> -999 1000 * }T

T{ -7 S>D  7 S>D  -7. D>S -> -7 -1  7 0  -7 }T
T{ -1 0 1. D+  0 1 1. D-  5. -7 M+ -> 0 1  -1 0  -2. }T
T{ 0 1 DNEGATE  -9. DABS  min-n 0 D2*  0 1 D2/  -4. D2/ -> 0 -1  9.  0 1  min-n 0  -2. }T
T{ -1. 1. D<  -1. 1. DU<  1 0 -1 0 D<  2. 2. D=  0. D0=  -1. D0< -> TRUE FALSE TRUE TRUE TRUE TRUE }T
T{ -1. 1. DMIN  -1. 1. DMAX -> -1. 1. }T
T{ 0 max-n 6 12 M*/  -100. 7 2 M*/ -> min-n max-n 2/  -350. }T
