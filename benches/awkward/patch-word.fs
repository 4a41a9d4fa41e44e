\ Changes which word a thread calls, in every round.
: k ( a b -- n ) + ;
: choose ( n -- ) 1 AND IF ['] + ELSE ['] XOR THEN ['] k 1+ ! ;
: run ( -- n ) 0 30 0 DO 30000 0 DO I choose  I k LOOP LOOP ;
run .
