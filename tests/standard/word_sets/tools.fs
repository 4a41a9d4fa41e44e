T{ 0 [IF] 1 [IF] 2 [ELSE] 3 [THEN] [else] 4 [THEN]  [DEFINED] dup  [UNDEFINED] dup -> 4 TRUE FALSE }T
T{ 0 [IF] 1
   [ELSE] 2 [THEN] -> 2 }T
SYNONYM when IF   SYNONYM plus +   : uses when plus THEN ;
T{ 1 2 TRUE uses  ' plus -> 3 ' + }T
: aside N>R 9 NR> ;
T{ 1 2 2 aside -> 9 1 2 2 }T
: enter-late AHEAD BEGIN 1+ [ 1 CS-ROLL ] THEN DUP 3 > UNTIL ;
T{ 9 enter-late 0 enter-late -> 9 4 }T
WORDLIST CONSTANT few   few SET-CURRENT : a ; : bb ; IMMEDIATE FORTH-WORDLIST SET-CURRENT
: describe DUP NAME>STRING NIP SWAP NAME>COMPILE NIP TRUE ;
T{ ' describe few TRAVERSE-WORDLIST -> 2 ' EXECUTE 1 ' COMPILE, }T
: old 1 ;  : old 2 ;  : newer ;  FORGET old
T{ old  S" newer" throws  S" FORGET DUP" throws -> 1 -13 -15 }T
