\ The sieve of Eratosthenes.
\
\   forthwith run examples/primes.fs

30000 CONSTANT limit
CREATE composite limit ALLOT0   \ one flag for each number

: prime? ( n -- f ) composite + C@ NOT ;

\ Smaller multiples of p have a smaller factor, so start at p*p.
: strike ( p -- )
  DUP DUP * BEGIN DUP limit < WHILE
    1 OVER composite + C!  OVER +
  REPEAT 2DROP ;

: sieve ( -- )
  2 BEGIN DUP DUP * limit < WHILE
    DUP prime? IF DUP strike THEN 1+
  REPEAT DROP ;

: count ( -- n ) 0 limit 2 DO I prime? + LOOP ;
: .primes ( end start -- ) DO I prime? IF SPC> I . THEN LOOP ;

sieve
count . ."  primes below " limit . NL>
." first:" 50 2 .primes NL>
." last:" limit limit 100 - .primes NL>
