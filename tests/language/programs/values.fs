7 VALUE lives  lives show
3 TO lives  lives show
: die lives 1- [TO] lives ;  die lives show
9 ' lives VAL! lives show done

4 VALUES n e s w  5 TO e  n show e show s show w show
0 VALUES done

60 CONSTANT minute  minute show
3 CONSTS 24 day $16d year minute hour
day show year show hour show done

\ TO reads its name when it runs, so it can be wrapped.
: reset 0 TO ;  reset lives lives show done

\ An indirect value reads a cell that lies elsewhere.
CREATE first 11 ,  CREATE second 22 ,
first *VALUE chosen  chosen show
12 *TO chosen first @ show
: bump chosen 1+ [*TO] chosen ;  bump first @ show
14 ' chosen *VAL! chosen show
second TO chosen chosen show done
