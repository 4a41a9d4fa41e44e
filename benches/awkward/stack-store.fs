\ Stores into the live stack, which compiled code leaves to the interpreter.
: run ( -- n ) 0 10 0 DO 30000 0 DO I 'S 2 + ! LOOP LOOP ;
run .
