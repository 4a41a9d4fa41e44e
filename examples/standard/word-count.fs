#!/usr/bin/env -S forthwith --image ans --script
\ Counts the lines, words and bytes of each file named on the command line, or else of standard input.

: blank? ( char -- flag ) BL <= ;

: tally {: address size | lines words in-word? -- lines words :}
  address size BOUNDS ?DO
    I C@ 10 = IF lines 1+ TO lines THEN
    I C@ blank? 0= in-word? 0= AND IF words 1+ TO words THEN
    I C@ blank? 0= TO in-word?
  LOOP lines words ;

: report {: address size -- :}
  address size tally SWAP 7 .R 8 .R size 8 .R  address FREE THROW ;

: main ( -- )
  ARGC @ 1 = IF STDIN SLURP-FID report CR THEN
  BEGIN NEXT-ARG DUP WHILE 2DUP SLURP-FILE report SPACE TYPE CR REPEAT 2DROP ;

main
