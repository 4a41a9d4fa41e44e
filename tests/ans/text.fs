: is? ( address1 u1 address2 u2 -- flag ) COMPARE 0= ;

T{ $1f #-12 %101 'A' $-0 -> 31 -12 5 65 0 }T
T{ HEX ff -A DECIMAL 12. -> 255 -10 12 0 }T
T{ S" 12x" throws  S" -" DROP 0 throws  S" $" throws  S" -." throws -> -13 0 -13 -13 }T
T{ 7. S" 89z" >NUMBER NIP -> 789. 1 }T
T{ 36 BASE ! 0. S" zz" >NUMBER NIP DECIMAL -> 1295. 0 }T
T{ 0. S" 100000" >NUMBER 2DROP -> 50000 0 2DUP D+ }T

: price DUP ABS 0 <# # # '.' HOLD #S S" $" HOLDS ROT SIGN #> ;
T{ -1234 price S" -$12.34" is?  5 price S" $0.05" is? -> TRUE TRUE }T
T{ 2 BASE ! -1 -1 <# #S #> NIP DECIMAL -> bits 2* }T

T{ CHAR hello BL -> 104 32 }T
T{ PARSE-NAME    spaced S" spaced" is? -> TRUE }T
T{ CHAR | PARSE  two words| S"  two words" is? -> TRUE }T
T{ CHAR , WORD ,,between, COUNT S" between" is? -> TRUE }T
T{ S" BL WORD" EVALUATE C@  S" PARSE-NAME" EVALUATE NIP -> 0 0 }T
T{ 1 ( 2 ) 3 2 >IN +! 4 5 -> 1 3 5 }T \ 6
T{ 1 ( a comment
  of two lines ) 2 -> 1 2 }T
T{ SOURCE DROP C@  S" REFILL" EVALUATE -> 'T' FALSE }T
T{ PAD 4 ACCEPT PAD SWAP S" typi" is? -> TRUE }T
typing
T{ KEY KEY -> 'a' 'b' }T
ab
: escaped S\" a\tb\x41\q\\\m" ;
: bytes OVER + SWAP ?DO I C@ LOOP ;
T{ escaped bytes -> 'a' 9 'b' 'A' 34 92 13 10 }T
: nothing S" " ;  T{ nothing NIP -> 0 }T
T{ S" abc" S" abd" COMPARE  S" b" S" ab" COMPARE  S" ab" S" abc" COMPARE -> -1 1 -1 }T
T{ S" hay needle " -TRAILING S" need" SEARCH -ROT NIP  S" hay" S" x" SEARCH -ROT NIP -> TRUE 6 FALSE 3 }T
T{ S" MAX-N" ENVIRONMENT?  S" floored" ENVIRONMENT?  S" other" ENVIRONMENT? -> max-n TRUE FALSE TRUE FALSE }T
