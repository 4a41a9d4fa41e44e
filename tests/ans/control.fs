: which DUP 0< IF DROP 'n' ELSE IF 'p' ELSE 'z' THEN THEN ;
T{ -4 which 0 which 256 which max-n 1+ 1 RSHIFT which -> 'n' 'z' 'p' 'p' }T
: halves BEGIN DUP 1 > WHILE DUP 2/ REPEAT ;  T{ 9 halves  1 halves -> 9 4 2 1 1 }T
: doubles BEGIN 2* DUP 99 > UNTIL ;  T{ 3 doubles -> 192 }T
: odd-part BEGIN DUP 1 AND IF EXIT THEN 2/ AGAIN ;  T{ 48 odd-part -> 3 }T
: two-ways BEGIN DUP 9 < WHILE DUP 5 <> WHILE 1+ REPEAT 'f' ELSE 'n' THEN ;
T{ 2 two-ways 7 two-ways -> 5 'f' 9 'n' }T
: triangle DUP IF DUP 1- RECURSE + THEN ;  T{ 100 triangle -> 5050 }T

: up DO I LOOP ;
T{ 77 3 0 up  1 -2 up -> 77 0 1 2  -2 -1 0 }T
T{ min-n 1+ max-n up -> max-n min-n }T
: maybe ?DO I LOOP 'e' ;  T{ 4 4 maybe  5 4 maybe -> 'e' 4 'e' }T
VARIABLE step  : by step ! DO I step @ +LOOP ;
T{ 7 0 3 by  6 0 3 by -> 0 3 6  0 3 }T
T{ 0 4 -2 by  1 4 -2 by  3 3 -1 by -> 4 2 0  4 2  3 }T
T{ 1 0 min-n by -> 0 min-n }T
: grid 2 0 DO 12 10 DO J I LOOP LOOP ;  T{ grid -> 0 10 0 11 1 10 1 11 }T
: early 9 0 DO 9 0 DO I J = IF LEAVE THEN I LOOP I 2 = IF LEAVE THEN I 7 = IF LEAVE THEN LOOP 'e' ;
T{ early -> 0 0 1 'e' }T
: root 99 0 DO I I * OVER > IF DROP I 1- UNLOOP EXIT THEN LOOP ;  T{ 50 root -> 7 }T
: name CASE 1 OF 'a' ENDOF 2 OF 'b' ENDOF '?' SWAP ENDCASE ;
T{ 1 name 2 name 3 name -> 'a' 'b' '?' }T

\ Outside a definition
T{ 3 0 DO I LOOP  0 IF 1 ELSE 2 THEN -> 0 1 2 2 }T
T{ HERE 3 0 DO I C, LOOP HERE OVER - SWAP 2 + C@ -> 3 2 }T
T{ 2 0 DO S" 7 5 DO I LOOP" EVALUATE LOOP -> 5 6 5 6 }T

: risky DUP IF 1 2 ROT THROW THEN 'k' ;
T{ 0 ' risky CATCH  5 ' risky CATCH NIP -> 0 'k' 0  5 }T
: again-thrown ['] risky CATCH 1+ THROW ;  T{ 5 ' again-thrown CATCH NIP -> 6 }T
: picky ABORT" no" ;  T{ 0 picky  1 ' picky CATCH NIP  ' ABORT CATCH -> -2 -1 }T
: bottomless RECURSE ;  : flood BEGIN 1 AGAIN ;  : drain BEGIN DROP AGAIN ;
T{ ' bottomless CATCH  ' flood CATCH -> -5 -3 }T
T{ ' drain CATCH -> -4 }T
