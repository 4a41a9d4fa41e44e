\ Mostly output.
: run ( -- ) 3 0 DO 20000 0 DO I . SPC> LOOP LOOP ;
run
