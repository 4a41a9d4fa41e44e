BEGIN-STRUCTURE point  CFIELD: tag  FIELD: x  SFFIELD: s  FFIELD: f  3 +FIELD rest  END-STRUCTURE
: offsets 0 tag 0 x 0 s 0 f 0 rest ;
T{ offsets point -> 0 8 16 24 32 35 }T
T{ TIME&DATE 2024 > SWAP 1 13 WITHIN AND SWAP 1 32 WITHIN AND SWAP 24 U< AND NIP NIP -> TRUE }T
T{ CPUTIME D+ 3 MS CPUTIME D+ 2SWAP D- 3000. D< -> FALSE }T

\ The input is: a, Ctrl with the up arrow, F5, and two lines.
T{ EKEY EKEY>CHAR KEY? -> 'a' TRUE TRUE }T
T{ EKEY EKEY>FKEY  EKEY -> K-UP K-CTRL-MASK OR TRUE K-F5 }T
T{ PAD 3 ACCEPT  PAD 9 ACCEPT  PAD 9 ACCEPT  PAD 4 S" next" is? -> 3 4 0 TRUE }T
T{ KEY  ' KEY CATCH -> 4 -39 }T
