\ A backslash hides the rest of its line: 1 show
2 show ( a parenthesis hides up to its partner ) 3 show done
( the partner has to stand alone:) 4 show ) 5 show done
( and it may be
  on a later line ) 6 show done
: seven ( -- n ) \ both kinds work inside a definition
  7 ;
seven show done
1 [IF] 8 show [THEN] 0 [IF] 9 show [THEN] done
0 [IF] 1 [IF] 10 show [THEN] 11 show [THEN] 12 show done
