5 CONSTANT five  VARIABLE cell1  8 VALUE eight  1 2 2CONSTANT both  2VARIABLE cell2  3 4 2VALUE couple
: uses five five + cell1 ! cell1 @ eight both couple ;
T{ uses -> 10 8 1 2 3 4 }T
: change TO eight TO couple ;
T{ 9 TO eight eight  5 6 7 change eight couple -> 9 7 5 6 }T
T{ 6 7 cell2 2! cell2 2@ -> 6 7 }T
T{ S" 1 TO five" throws  S" ' DUP IS five" throws -> -32 -32 }T

: counter CREATE , DOES> 1 OVER +! @ ;  10 counter ticks
: two-ticks ticks ticks ;
T{ two-ticks ' ticks >BODY @ -> 11 12 12 }T
: fickle CREATE DOES> DROP 1 DOES> DROP 2 ;  fickle mood
T{ mood mood mood -> 1 2 2 }T

DEFER action  : act action ;
T{ ' act CATCH  ' + IS action 1 2 act  ACTION-OF action -> -21 3 ' + }T
T{ ' * ' action DEFER!  2 3 act  ' action DEFER@ -> 6 ' * }T

: twin 1 ;  : twin twin 2 ;  T{ twin -> 1 2 }T
T{ :NONAME 3 * ; 4 SWAP EXECUTE -> 12 }T
: folded [ 6 7 * ] LITERAL [ -1. ] 2LITERAL [CHAR] xyz ['] five 70000. max-n ;
T{ folded -> 42 -1. 'x' ' five 70000. max-n }T
: compiling? STATE @ 0<> ; IMMEDIATE  : seen compiling? LITERAL ;
T{ compiling? seen -> FALSE TRUE }T
: unless POSTPONE 0= POSTPONE IF ; IMMEDIATE  : zero? unless 'y' THEN ;
T{ 0 zero? 1 zero? -> 'y' }T
: stash, POSTPONE >R ['] 1+ COMPILE, POSTPONE R> ; IMMEDIATE  : under+ stash, ;
T{ 1 5 under+ -> 2 5 }T
: c-five C" five" ;
T{ c-five FIND  C" IF" FIND NIP  C" nowhere" FIND NIP -> ' five -1 1 0 }T
T{ S" 2 3 +" EVALUATE  S" SOURCE-ID" EVALUATE SOURCE-ID -> 5 -1 0 }T
T{ [DEFINED] five [IF] 1 0 [IF] 2 [THEN] [ELSE] 3 [THEN] [UNDEFINED] five -> 1 FALSE }T

HERE cell1 ! MARKER undo  : five 55 ;  100 ALLOT
T{ five undo five cell1 @ HERE = [DEFINED] undo -> 55 5 TRUE FALSE }T
: gone ;  : also-gone ;  FORGET gone
T{ [DEFINED] also-gone  S" FORGET DUP" throws -> FALSE -15 }T
