\ Calls to 256 words in an order that is hard to predict.
CREATE table 512 ALLOT
: word, ( n -- word ) HERE 1 C, SWAP LITN COMPILE + COMPILE EXIT ;
: fill ( -- ) 256 0 DO I word, I << table + ! LOOP ;
: step ( n -- n ) 141 * 77 + DUP >>8 << table + @ EXECUTE ;
: run ( -- n ) 1 30 0 DO 30000 0 DO step LOOP LOOP ;
fill run .
