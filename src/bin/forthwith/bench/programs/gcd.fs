\ Sums the greatest common divisors of all pairs up to 100.
: GCD ( a b -- n )
  BEGIN ?DUP WHILE SWAP OVER MOD REPEAT ;
: ALONG ( sum a -- sum ) SWAP 101 1 DO
  OVER I GCD + LOOP NIP ;
: RUN ( -- n ) 0 101 1 DO I ALONG LOOP ;
