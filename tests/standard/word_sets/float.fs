: near? 1e-12 F~ ;
T{ 1.5e 2e F* 1e F- F>S  7e 2e F/ FLOOR F>S  2.5e FROUND F>S  -2.7e F>S -> 2 3 2 -2 }T
T{ 1e 2e F<  1e 1e F<  -1e F0<  -0e F0=  NAN NAN F= -> TRUE FALSE TRUE TRUE FALSE }T
T{ 0e -0e 0e F~  1e 1.05e -0.1e F~  1e 1.5e 0.1e F~ -> FALSE TRUE FALSE }T
T{ 2e FSQRT FDUP F* 2e near?  1e FEXP FLN 1e near?  1e 1e FATAN2 PI 4e F/ near? -> TRUE TRUE TRUE }T
T{ 0e FSINCOS F>S F>S  2e FALOG F>S  2e 10e F** F>S -> 1 0 100 1024 }T
T{ 1e 2e 3e FROT F>S FSWAP F>S FDEPTH F>S -> 1 2 1 3 }T
T{ 0 1 D>F 2e 64e F** F=  -3. D>F F>D  2e 70e F** FNEGATE F>D -> TRUE -3. 0 -64 }T
FVARIABLE x   2.5e FCONSTANT c   1e FVALUE v   : change 4e TO v ;
T{ c x F! x F@ 2e F* F>S  v change v F+ F>S -> 5 5 }T
T{ 0.1e PAD SF! PAD SF@ 0.1e F=  PAD SF@ 0.1e 1e-8 F~  3 SFLOATS  1 FALIGNED -> FALSE TRUE 12 8 }T
: parses >FLOAT DUP IF F>S SWAP THEN ;
T{ S" 1+2" parses  S" .5D1" parses  S" 3." parses  S"   " parses -> 100 TRUE 5 TRUE 3 TRUE 0 TRUE }T
T{ S" ." parses  S" e" parses  S" 1 " parses  S" 1e+-2" parses  S" inf" parses -> 0 0 0 0 0 }T
T{ -0.012345e PAD 3 REPRESENT PAD 3 S" 123" is?  9.99e PAD 2 REPRESENT -> -1 TRUE TRUE TRUE 2 FALSE TRUE }T
T{ 3.14159e 8 3 1 F>STR-RDP S"    3.142" is?  1e100 6 2 2 F>STR-RDP S" 1.E100" is? -> TRUE TRUE }T
T{ HEX 1e DECIMAL FDEPTH -> 30 0 }T
