\ Programs that were written for gforth take these for granted.

: UTIME ( -- microseconds ) 0 time-call call-with-1 DROP >R 1000000 UM* R> M+ ;
: CPUTIME ( -- user-microseconds system-microseconds ) UTIME 0 0 ;
: BOUNDS ( address u -- end start ) bounds ;
: D> ( d1 d2 -- flag ) 2SWAP D< ;
