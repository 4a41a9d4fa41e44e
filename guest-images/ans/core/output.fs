\ Text and numbers for the console.

\ The check keeps a word that found the stack empty from printing rubbish before the error.
: TYPE ( address u -- ) bounds ?DO (CHECK) I C@ EMIT LOOP ;
: SPACE ( -- ) BL EMIT ;
: SPACES ( n -- ) 0 MAX 0 ?DO SPACE LOOP ;

: DECIMAL ( -- ) 10 BASE ! ;
: HEX ( -- ) 16 BASE ! ;

\ Dividing by the base gives the last digit first, so the picture of a number grows leftwards from the end of a buffer.

: <# ( -- ) hold-buffer hold-size + held ! ;
: HOLD ( char -- ) held @ hold-buffer = -17 ?throw  -1 held +! held @ C! ;
: HOLDS ( address u -- ) BEGIN ?DUP WHILE 1- 2DUP + C@ HOLD REPEAT DROP ;
: # ( ud -- ud' ) 0 BASE @ long-divide ROT DUP 9 > IF 7 + THEN '0' + HOLD ;
: #S ( ud -- 0 0 ) BEGIN # 2DUP D0= UNTIL ;
: SIGN ( n -- ) 0< IF '-' HOLD THEN ;
: #> ( ud -- address u ) 2DROP held @ hold-buffer hold-size + OVER - ;

: picture ( d -- address u ) TUCK DABS <# #S ROT SIGN #> ;
: D.R ( d width -- ) >R picture R> OVER - SPACES TYPE ;
: .R ( n width -- ) >R S>D R> D.R ;
: U.R ( u width -- ) 0 SWAP D.R ;
: D. ( d -- ) 0 D.R SPACE ;
: . ( n -- ) S>D D. ;
: U. ( u -- ) 0 D. ;
