\ The 23rd Fibonacci number, by double recursion.
: FIB ( n -- n ) DUP 2 < IF EXIT THEN
  DUP 1- RECURSE SWAP 2 - RECURSE + ;
: RUN ( -- n ) 23 FIB ;
