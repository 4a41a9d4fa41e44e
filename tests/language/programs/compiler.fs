: area [ 6 7 * LITN ] ;  area show done
: now ." compiling " ; IMMEDIATE
: later now ." running " ;  later done
: put-off [COMPILE] now ;  put-off done
: square, COMPILE DUP COMPILE * ; IMMEDIATE
: square square, ;  9 square show done
: tick ['] square ;  5 tick EXECUTE show done

\ Words keep the meaning that a name had when they were compiled.
: n 1 ;  : old n ;  : n 2 ;  old show n show done

'? old show '? missing show
LIT" old" FIND show ' old = show LIT" missing" FIND show done

\ FORGET takes back a word, all after it, and their room.
HERE : doomed 3 ;  : n 4 ;  doomed show
FORGET doomed HERE = show '? doomed show n show
: reborn 5 ;  reborn show done

\ : can be called by a word of our own.
: traced : ." defined " ;  traced six 6 ;  six show done
