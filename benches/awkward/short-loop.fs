\ A hot loop that is over before compiling could pay.
: mix ( -- n ) 0 30000 0 DO I + DUP 3 AND IF 1+ THEN I XOR LOOP ;
mix .
