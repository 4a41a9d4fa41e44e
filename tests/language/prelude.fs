\ Loaded before each program, to keep what it prints readable.
: show ( n -- ) . SPC> ;
: hex ( n -- ) .X SPC> ;
: done ( -- ) SCNT IF ." (the stack is not empty)" THEN NL> ;
