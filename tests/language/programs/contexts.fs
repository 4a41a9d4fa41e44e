: shared 1 ;
context red  context blue

\ Making a context does not enter it.
: outside ;  '? outside show
red '? outside show done

: colour ." red " ;  : only-red ;
blue : colour ." blue " ;
colour '? only-red show shared show done
red colour '? only-red show blue colour done

\ FORGET frees memory, so it cuts every branch.
red : early ;  blue : late ;
red FORGET early  : filler 1 2 3 4 5 6 7 8 ;
blue '? late show colour done
