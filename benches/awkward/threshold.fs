\ A run that ends soon after the compiler has started.
: mix ( n -- n ) 30000 0 DO I + DUP 3 AND IF 1+ THEN I XOR LOOP ;
: run ( -- n ) 0 8 0 DO mix LOOP ;
run .
