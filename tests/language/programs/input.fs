: echo WORD STYPE ;
echo   spaced done
: again WORD 2DROP CURWORD STYPE ;  again last done
: two IN< EMIT IN< EMIT ;  two xy done
: rest BEGIN IN<? ?DUP WHILE EMIT REPEAT ;  rest up to the end
done
: skip LIT" stop" WAITW ;  skip these words
and these stop 1 show done

\ WORD! and W" supply the next word that is read.
: make LIT" made" WORD! CONSTANT ;  5 make made show done
: make2 W" made2" CONSTANT ;  6 make2 made2 show done

: drop-line IN) 'IN> ! ;  2 show drop-line 3 show
IN) IN( - show IN> IN( IN) =><= show done
