\ A loop that gets another number and operation each time that it has run.
CREATE operations ' + , ' XOR , ' OR , ' - ,
: work ( n -- n ) 700 0 DO I 1000 XOR + LOOP ;
: change ( n -- )
  DUP ['] work 14 + !  3 AND << operations + @ ['] work 16 + ! ;
: run ( -- n ) 0 1500 0 DO I change work LOOP ;
run .
