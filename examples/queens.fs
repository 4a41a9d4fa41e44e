\ The ways to put n queens on a board so that none attacks
\ another, found by backtracking.
\
\   forthwith run examples/queens.fs
\
\ A row of the board is a cell, with one bit for each square.
\ Three such cells show where the queens above bear down:
\ straight, slanting left and slanting right.

0 VALUE board       \ a bit for every square in a row
0 VALUE solutions
3 VALUES straight left right

: lowest-bit ( bits -- bit ) DUP 0 -^ AND ;
: safe ( -- squares )
  straight left OR right OR -1 XOR board AND ;

: advance ( square -- )
  DUP straight OR [TO] straight
  DUP left OR << [TO] left
  right OR >> [TO] right ;

\ The state waits on RS during each try, and is then put back.
: place ( -- )
  straight board = IF solutions 1+ [TO] solutions EXIT THEN
  safe BEGIN ?DUP WHILE
    straight >R left right 2>R
    DUP lowest-bit DUP advance place XOR
    2R> [TO] right [TO] left R> [TO] straight
  REPEAT ;

: queens ( n -- solutions )
  1 SWAP LSHIFT 1- [TO] board
  0 [TO] solutions  place solutions ;

: table ( -- ) 10 1 DO I . ."  queens: " I queens . NL> LOOP ;
table
