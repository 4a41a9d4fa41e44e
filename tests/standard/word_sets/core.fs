\ Division is floored, and the double-cell forms say which they are.
T{ -7 2 /MOD  7 -2 /MOD -> 1 -4 -1 -4 }T
T{ -7 S>D 2 SM/REM  -7 S>D 2 FM/MOD -> -1 -3 1 -4 }T
T{ max-n 4 8 */  -1 1 2 */MOD -> max-n 2/ 1 -1 }T
T{ min-n -1 MOD  -1 -1 UM* -> 0 1 -2 }T
T{ -1 -2 -1 UM/MOD  min-n min-n M* -> -2 -1 0 1 62 LSHIFT }T
T{ 1 63 LSHIFT  -1 63 RSHIFT  -8 2/  min-n ABS -> min-n 1 -4 min-n }T
T{ min-n max-n <  min-n max-n U<  min-n 1 MAX  5 1 9 WITHIN -> TRUE FALSE 1 TRUE }T
T{ 1 2 3 4 3 ROLL 2 PICK -> 2 3 4 1 3 }T

\ Literals of each size.
: sizes 127 128 -128 -129 $7fffffff $80000000 $-80000000 $-80000001 ;
T{ sizes -> 127 128 -128 -129 2147483647 2147483648 -2147483648 -2147483649 }T
T{ $1f #-12 %101 'A' 0x10 12. -> 31 -12 5 65 16 12 0 }T
T{ S" 12x" throws  S" $" throws  S" -." throws -> -13 -13 -13 }T
T{ 7. S" 89z" >NUMBER NIP -> 789. 1 }T
T{ -1234 DUP ABS 0 <# # # '.' HOLD #S ROT SIGN #> S" -12.34" is? -> TRUE }T

: steps ( limit start step -- i... ) -ROT ?DO I SWAP DUP +LOOP DROP ;
T{ 7 0 3 steps  0 6 -3 steps  5 5 1 steps -> 0 3 6 6 3 0 }T
T{ min-n max-n 1- 1 steps -> max-n 1- max-n }T
: nested 3 0 DO 9 0 DO I J > IF LEAVE THEN I J 10 * + LOOP LOOP ;
T{ nested -> 0 10 11 20 21 22 }T
: choose CASE 1 OF 10 ENDOF 2 OF 20 ENDOF DUP NEGATE SWAP ENDCASE ;
T{ 1 choose 2 choose 3 choose -> 10 20 -3 }T
: first-even BEGIN DUP WHILE DUP 1 AND WHILE 2/ REPEAT 1 ELSE 0 THEN ;
T{ 11 first-even 7 first-even -> 2 1 0 0 }T

\ Return addresses are on the return stack.
: leave-caller R> DROP ;   : cut-short 1 leave-caller 2 ;
T{ cut-short -> 1 }T
: swap-turns 2R> SWAP 2>R ;   : producer 1 swap-turns 3 ;   : consumer producer 2 ;
T{ consumer -> 1 2 3 }T
: by-token ['] >R EXECUTE 1 ['] R> EXECUTE ;
T{ 5 by-token  6 >R 7 R> -> 1 5 7 6 }T

: array CREATE CELLS ALLOT DOES> SWAP CELLS + ;   3 array a
: second-of-a 1 a @ ;
T{ 8 1 a !  second-of-a  0 a ' a >BODY = -> 8 TRUE }T
: twice CREATE DOES> DROP 1 DOES> DROP 2 ;   twice changing
T{ changing changing -> 1 2 }T
5 VALUE v   : bump v 1+ TO v ;   DEFER d   : call-d d ;
T{ bump v  ' bump IS d  call-d v  ACTION-OF d -> 6 7 ' bump }T
T{ S" 1 TO a" throws  S" DEFER unset unset" throws -> -32 -21 }T
: endless POSTPONE AGAIN ; IMMEDIATE   : count-up BEGIN 1+ DUP 3 = IF EXIT THEN endless ;
T{ 0 count-up -> 3 }T
T{ S" : bad IF ;" throws [  S" : bad THEN ;" throws [  S" IF" throws -> -22 -22 -14 }T

HERE MARKER gone  : v 0 ;  VARIABLE later  gone
T{ HERE =  v  S" later" throws -> TRUE 7 -13 }T
T{ BL WORD  dUp FIND  CHAR ) PARSE a b) NIP -> ' DUP -1 3 }T
T{ S\" \x41\101\q" S\" AA\"" is? -> TRUE }T
: counted C" abc" ;
T{ counted COUNT S" abc" is?  S" FLOORED" ENVIRONMENT?  S" gforth" ENVIRONMENT? -> TRUE TRUE TRUE FALSE }T
T{ S" FLOATING-EXT" ENVIRONMENT?  S" TOOLS" ENVIRONMENT?  S" TOOL" ENVIRONMENT? -> TRUE TRUE TRUE TRUE FALSE }T
VARIABLE passes   : again? 1 passes +!  passes @ 3 < IF 0 >IN ! THEN ;
again?
T{ passes @ -> 3 }T
