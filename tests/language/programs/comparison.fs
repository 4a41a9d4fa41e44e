\ Order is unsigned, so -3 is a large number. Only 0< sees a sign.
-3 2 < show -3 2 > show -3 0< show done
$7fff 0< show $8000 0< show 0 0< show done
4 4 = show 4 5 = show $104 4 = show 4 5 <> show done
4 4 <= show 5 4 <= show 4 4 >= show 4 5 >= show done
: digit? ( n -- ) 1 9 =><= show ;
0 digit? 1 digit? 9 digit? 10 digit? 5 9 1 =><= show done
0 NOT show 7 NOT show $100 NOT show done
3 8 MIN show 3 8 MAX show -1 8 MIN show done
