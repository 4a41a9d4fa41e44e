: counter DOER 0 , DOES> 1 OVER +! @ ;
counter apples  counter pears
apples show apples show pears show done

: array DOER << ALLOT0 DOES> SWAP << + ;
3 array cells  8 1 cells !  0 cells @ show 1 cells @ show done

: halved DOER , CDOES> INLINE @ INLINE >> ;CODE
90 halved half  half show
: compiled half half + ;  compiled show done

\ Until DOES> runs, the word only pushes its address.
DOER bare 4 ,  bare @ show done

\ The older form, with CREATE, works too.
: pair CREATE , , DOES> DUP @ SWAP 2 + @ ;
1 2 pair both  both show show done
