T{ 1 2 DUP  3 DROP SWAP OVER -> 1 2 2 2 }T
T{ 1 2 3 ROT  4 5 NIP  6 TUCK -> 2 3 1 6 5 6 }T
T{ 0 ?DUP  min-n ?DUP  DEPTH -> 0 min-n min-n 3 }T
T{ 1 2 2DUP  3 4 2SWAP 2OVER 5 6 2DROP -> 1 2 3 4 1 2 3 4 }T
T{ 1 2 3 4 5 6 2ROT -> 3 4 5 6 1 2 }T
T{ 7 8 9 0 PICK 3 PICK -> 7 8 9 9 7 }T
T{ 7 8 9 2 ROLL 0 ROLL -> 8 9 7 }T
: aside >R 5 R@ R> ;  T{ min-n aside -> 5 min-n min-n }T
: pair 2>R R@ 2R@ 2R> ;  T{ 1 2 pair -> 2 1 2 1 2 }T
: several N>R 0 NR> ;  T{ 9 1 2 3 3 several -> 9 0 1 2 3 3 }T

CREATE table 11 , 22 , 33 C, 44 C,
T{ HERE table -  table @  table CELL+ @  table 2 CELLS + CHAR+ C@ -> 2 CELLS 2 + 11 22 44 }T
T{ min-n 1+ table !  -2 table +!  table @ -> max-n }T
T{ 1 2 table 2!  table @  table 2@ -> 2 1 2 }T
T{ 0 table !  $1ff table C!  table @ -> 255 }T
T{ HERE 5 ALLOT -3 ALLOT ALIGN HERE SWAP -  7 ALIGNED 3 CHARS -> 2 7 3 }T
T{ UNUSED 0 , UNUSED - -> 1 CELLS }T
T{ S" UNUSED 1+ ALLOT" throws -> -8 }T

8 BUFFER: row
: reset S" abcdefgh" row SWAP MOVE ;
: row? ( address u -- flag ) row 8 COMPARE 0= ;
T{ reset row row 2 + 5 MOVE  S" ababcdeh" row? -> TRUE }T
T{ reset row 2 + row 5 MOVE  S" cdefgfgh" row? -> TRUE }T
T{ reset row row 2 + 5 CMOVE  S" abababah" row? -> TRUE }T
T{ reset row 2 + row 5 CMOVE>  S" gfgfgfgh" row? -> TRUE }T
T{ reset row row 1+ 0 CMOVE  row row 1+ 0 CMOVE>  row 0 '*' FILL  S" abcdefgh" row? -> TRUE }T
T{ row 1+ 3 '*' FILL  row 5 + 1 BLANK  S" a***e gh" row? -> TRUE }T
T{ row 8 ERASE  row C@ row 7 + C@ -> 0 0 }T
