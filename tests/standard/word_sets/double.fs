T{ -1 0 1. D+  0 1 1. D-  1. DNEGATE -> 0 1 -1 0 -1 -1 }T
T{ -1. 1. D<  -1. 1. DU<  -1 0 0 1 D<  1 5 0 5 D< -> TRUE FALSE TRUE FALSE }T
T{ -7. 1 2 M*/  7. 1 2 M*/  -8. 1 2 M*/ -> -4. 3. -4. }T
T{ -1 max-n 8 16 M*/ -> -1 max-n D2/ }T
T{ -5. DABS  3. -4. DMIN  1. -2 M+ -> 5. -4. -1. }T
1 2 2CONSTANT pair   3 4 2VALUE changing   2VARIABLE cell-pair
: change 5 6 TO changing ;
T{ pair changing change changing -> 1 2 3 4 5 6 }T
T{ 7 8 cell-pair 2!  cell-pair @  cell-pair 2@ -> 8 7 8 }T
T{ 0 1 <# #S #> S" 18446744073709551616" is? -> TRUE }T
