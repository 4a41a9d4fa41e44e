\ Copies one of two threads over a third, in every round.
: a ( n -- n ) 1000 + 2000 XOR 3000 + 4000 XOR ;
: b ( n -- n ) 1001 - 2002 OR 3003 - 4004 AND ;
: c ( n -- n ) 1000 + 2000 XOR 3000 + 4000 XOR ;
: choose ( n -- ) 1 AND IF ['] a ELSE ['] b THEN ['] c 27 MOVE ;
: run ( -- n ) 0 100 0 DO 3000 0 DO I choose c LOOP LOOP ;
run .
