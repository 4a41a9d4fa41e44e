( ----- 000 )
Conway's Game of Life, as a block program.

  forthwith run --blocks examples/life-blocks.fs --load 1

  1  loads the rest, and runs it
  2  the world
  3  the rule
  4  reading and showing a world
  5  the first generation, as a picture

A block is 16 lines of 64 characters, and so is the world.
Draw something else in block 5 and run it again.
( ----- 001 )
\ Life: load block
2 4 LOADR

5 plant
16 generations
show
( ----- 002 )
\ Life: the world
\ Its edges meet, so every cell has eight neighbours.
64 CONSTANT width
16 CONSTANT height
width height * CONSTANT area

CREATE world area ALLOT0       \ 1 for a live cell
CREATE next-world area ALLOT0

: index ( x y -- i )
  height 1- AND width *  SWAP width 1- AND + ;
: alive? ( x y -- f ) index world + C@ ;
( ----- 003 )
\ Life: the rule
: trio ( x y -- n ) \ live cells at x and on either side
  >R  DUP 1- R@ alive?  OVER R@ alive? +
  SWAP 1+ R> alive? + ;
: crowd ( x y -- n ) \ live cells in the square of nine
  2DUP 1- trio >R  2DUP trio >R  1+ trio R> + R> + ;

\ Counting the cell itself: three is life, four is no change.
: fate ( x y -- f )
  2DUP crowd >R  alive? R@ 4 = AND  R> 3 = OR ;
: generation ( -- )
  height 0 DO width 0 DO
    I J fate  I J index next-world + C!
  LOOP LOOP  next-world world area MOVE ;
: generations ( n -- ) >R BEGIN generation NEXT ;
( ----- 004 )
\ Life: reading and showing a world
: plant ( block -- )
  BLK@ area 0 DO BLK( I + C@ '#' =  world I + C! LOOP ;

: .cell ( f -- ) IF '#' ELSE '.' THEN EMIT ;
: show ( -- )
  height 0 DO width 0 DO I J alive? .cell LOOP NL> LOOP ;
( ----- 005 )

  #
   #
 ###



                                          ##
                                         ##
                                          #
