\ The Mandelbrot set, in fixed point.
\
\   forthwith run examples/mandelbrot.fs
\
\ A cell holds a number times 128. Arithmetic here is unsigned,
\ so magnitudes are multiplied and the sign is put on after.

128 CONSTANT one

: negate ( n -- -n ) 0 -^ ;
: abs ( n -- u ) DUP 0< IF negate THEN ;
: times ( a b -- a*b )
  2DUP XOR >R  abs SWAP abs * one /  R> 0< IF negate THEN ;
: square ( a -- a*a ) DUP times ;

2 VALUES c-re c-im

: step ( re im -- re' im' )   \ z becomes z*z + c
  2DUP times << c-im + >R
  square SWAP square -^ c-re +  R> ;

\ Past 2, a point never returns, and its square would overflow.
: escaped? ( re im -- f ) abs SWAP abs MAX one << >= ;

: shades ( -- sa sl ) LIT"    ...,,,:::;;;+++***%%%%%%%%%%%" ;

: shade ( -- c )
  0 0 shades RANGE DO
    step 2DUP escaped? IF 2DROP I C@ UNLOOP EXIT THEN
  LOOP 2DROP '#' ;

: row ( -- ) 72 0 DO I 5 * 272 - [TO] c-re shade EMIT LOOP NL> ;
: picture ( -- ) 25 0 DO I 12 * 144 - [TO] c-im row LOOP ;
picture
