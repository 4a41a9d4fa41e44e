\ 600 loops, each of which gets hot and never runs again.
: model ( n -- n ) 900 0 DO I 1000 XOR + LOOP ;
HERE ' model - CONSTANT size
: copy ( -- word ) HERE  ['] model size MOVE, ;
: run ( -- n ) 0 600 0 DO copy  I OVER 14 + !  EXECUTE LOOP ;
run .
