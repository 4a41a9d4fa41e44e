\ Changes a literal in every round of the loop that uses it.
: k ( -- n ) 1000 ;
: run ( -- n ) 0 30 0 DO 30000 0 DO I ['] k 3 + !  k + LOOP LOOP ;
run .
