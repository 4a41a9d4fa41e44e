\ Stores into code what is there already, so nothing is ever invalidated.
: k ( -- n ) 1000 ;
CREATE literal ' k 3 + ,
: run ( -- n ) 0 30 0 DO 30000 0 DO 1000 literal @ !  k + LOOP LOOP ;
run .
