\ 250 decimals of e, on a machine that counts to 65,535.
\
\   forthwith run examples/digits-of-e.fs
\
\ e = 2 + 1/2 (1 + 1/3 (1 + 1/4 (1 + ...))), so in a system
\ whose nth place has base n, its fraction is all ones.
\ Multiplying that by ten pushes a decimal digit out at the top.

\ A defining word: each array that it makes takes an index.
: bytes ( u -- ) DOER ALLOT0 DOES> ( index -- a ) + ;

160 CONSTANT places   \ 160! has 285 digits
places 1+ bytes place

: ones ( -- ) 0 place places 1+ 1 FILL ;
: tenfold ( carry n -- carry' )
  >R R@ place C@ 10 * +  R@ /MOD SWAP R> place C! ;

\ NEXT counts down, which is the way that a carry travels.
: digit ( -- n ) 0 places 1- >R BEGIN R@ 1+ tenfold NEXT ;

: group ( -- ) SPC> 10 >R BEGIN digit . NEXT ;
: row ( -- ) 5 >R BEGIN group NEXT NL> ;
: e ( -- ) ones ." 2." NL> 5 >R BEGIN row NEXT ;
e
