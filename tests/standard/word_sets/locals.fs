: order {: a b | c -- x :} a b - TO c  c b a ;
T{ 5 3 order -> 2 3 5 }T
: old LOCALS| a b | a b ;
T{ 1 2 old -> 2 1 }T
: fib {: n :} n 2 < IF n EXIT THEN n 1- RECURSE n 2 - RECURSE + ;
T{ 10 fib -> 55 }T
: shadows {: DUP beef :} DUP [ HEX ] beef [ DECIMAL ] ;
T{ 1 2 shadows DUP -> 1 2 2 }T
: typed { F: x D: d W: w -- } x F>S d w  2e TO x  9. TO d  x F>S d ;
T{ 1e 3 4 5 typed -> 1 3 4 5 2 9. }T
: maker {: a :} CREATE a , DOES> {: body :} body @ ;
T{ 7 maker seven  seven -> 7 }T
: several-lines {: a   \ the first
                   b   ( the second ) :} b a ;
T{ 1 2 several-lines -> 2 1 }T

\ A local lasts while every way to the code has passed its declaration.
: arms {: a :} a IF 1 {: b :} b a ELSE 2 3 {: b c :} b c THEN a ;
T{ 5 arms 0 arms -> 1 5 5 2 3 0 }T
: one-arm {: a :} a IF 1 {: b :} b THEN a ;
T{ 5 one-arm 0 one-arm -> 1 5 0 }T
: looping {: n :} 9 0 DO I {: k :} k n = IF LEAVE THEN k LOOP n ;
T{ 2 looping -> 0 1 2 }T
: until-zero 7 {: z :} BEGIN {: n :} n 1- n 0= UNTIL n z ;
T{ 3 until-zero -> -1 0 7 }T
: while-some 7 {: z :} BEGIN {: n :} n WHILE n 1- {: m :} m REPEAT n z ;
T{ 3 while-some -> 0 7 }T
: cases {: a :} a CASE 1 OF 5 {: b :} b ENDOF 6 7 {: c d :} c SWAP ENDCASE a ;
T{ 1 cases 2 cases -> 5 1 6 2 }T
T{ S" : out IF {: hidden :} THEN hidden ;" throws [ -> -13 }T
: quoting {: a :} [: {: b :} b b ;] a SWAP EXECUTE a ;
T{ 4 quoting -> 4 4 4 }T
