\ Insertion sort of 600 cells, then a weighted sum.
CREATE DATA 600 RESERVE
: ITEM ( i -- a ) CELLS DATA + ;
: SCRAMBLE ( -- ) 1 600 0 DO
  141 * 28411 + 32767 AND DUP I ITEM ! LOOP DROP ;
: SINK ( x i -- ) BEGIN DUP WHILE
  2DUP 1- ITEM @ < 0= IF ITEM ! EXIT THEN
  DUP 1- ITEM @ OVER ITEM ! 1- REPEAT ITEM ! ;
: SORT ( -- ) 600 1 DO I ITEM @ I SINK LOOP ;
: RUN ( -- n ) SCRAMBLE SORT
  0 600 0 DO 3 * I ITEM @ + 32767 AND LOOP ;
