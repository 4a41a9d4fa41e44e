\ Data space grows upwards from the start of the dictionary, and takes headers, code and data alike.

: HERE ( -- address ) data-space @ ;
: UNUSED ( -- u ) data-space 2@ - ;
: ALLOT ( n -- )
  HERE + DUP ['] dictionary-start data-space CELL+ @ 1+ WITHIN 0= -8 ?throw  data-space ! ;
: , ( x -- ) HERE cell ALLOT ! ;
: C, ( char -- ) HERE 1 ALLOT C! ;
: text, ( address u -- ) HERE SWAP DUP ALLOT MOVE ;

\ A word list is the start of a chain of headers, newest first. The lists form a chain of their own.
\
\   | older list | newest header | xt of the word that names the list, or 0 |
\                  ^ wid

: older-list ( wid -- wid' ) cell - @ ;
: WORDLIST ( -- wid ) word-lists @ ,  HERE 0 , 0 ,  DUP word-lists ! ;

: GET-CURRENT ( -- wid ) current @ ;
: SET-CURRENT ( wid -- ) current ! ;
: in-order ( u -- address ) CELLS search-order + ;
: GET-ORDER ( -- widn ... wid1 n ) order-size @ 0 ?DO I in-order @ LOOP order-size @ ;
: SET-ORDER ( widn ... wid1 n -- )
  DUP -1 = IF DROP FORTH-WORDLIST DUP 2 THEN
  DUP most-lists U> -49 ?throw
  DUP order-size !  BEGIN ?DUP WHILE 1- TUCK in-order ! REPEAT ;

: first-list ( -- address ) order-size @ DUP 0= -50 ?throw 1- in-order ;
: ONLY ( -- ) -1 SET-ORDER ;
: ALSO ( -- ) GET-ORDER first-list @ SWAP 1+ SET-ORDER ;
: PREVIOUS ( -- ) first-list DROP -1 order-size +! ;
: FORTH ( -- ) FORTH-WORDLIST first-list ! ;
: DEFINITIONS ( -- ) first-list @ SET-CURRENT ;

: marked? ( bits nt -- flag ) name>flags C@ AND 0<> ;
: mark ( bits nt -- ) name>flags TUCK C@ OR SWAP C! ;
: unmark ( bits nt -- ) name>flags SWAP INVERT OVER C@ AND SWAP C! ;

\ Headers hold names in capitals, so a name is folded once and then compared as it is. One that is too long to have been
\ defined becomes the empty name, which no word has.

: want ( address u -- )
  DUP longest-name U> 0= AND  DUP wanted C!
  0 ?DO COUNT upper wanted I + 1+ C! LOOP DROP ;

: FIND-NAME ( address u -- nt | 0 )
  want order-size @ BEGIN DUP WHILE
    1- DUP in-order @ find-in ?DUP IF NIP EXIT THEN
  REPEAT ;

: immediate? ( nt -- flag ) immediate-bit SWAP marked? ;
: found ( nt -- xt 1 | xt -1 ) DUP name>xt SWAP immediate? IF 1 ELSE -1 THEN ;
: FIND ( counted -- counted 0 | xt 1 | xt -1 ) DUP COUNT FIND-NAME DUP IF NIP found THEN ;
: SEARCH-WORDLIST ( address u wid -- 0 | xt 1 | xt -1 ) -ROT want find-in DUP IF found THEN ;

: need-word ( "name" -- nt ) need-name 2DUP culprit 2! FIND-NAME DUP 0= -13 ?throw ;
: ' ( "name" -- xt ) need-word name>xt ;

: xt>name ( xt -- nt | 0 )
  word-lists @ BEGIN DUP WHILE
    DUP >R @ BEGIN ?DUP WHILE
      2DUP name>xt = IF NIP R> DROP EXIT THEN name>link @
    REPEAT R> older-list
  REPEAT NIP ;

: entry ( "name" -- )
  need-name DUP longest-name > -19 ?throw  want wanted COUNT header,
  GET-CURRENT @ OVER name>link !  DUP GET-CURRENT !  latest ! ;

\ Every chain runs from high addresses to low ones. So to give memory back, follow each until it is below the new HERE.

: prune ( boundary wid -- boundary )
  DUP >R @ BEGIN 2DUP U> 0= WHILE name>link @ REPEAT
  DUP latest @ U> IF DUP latest ! THEN R> ! ;
: surviving ( wid -- wid' ) DUP HERE U< 0= IF DROP FORTH-WORDLIST THEN ;

: forget-from ( address -- )
  word-lists @ BEGIN 2DUP U> 0= WHILE older-list REPEAT DUP word-lists !
  0 latest !  BEGIN ?DUP WHILE DUP >R prune R> older-list REPEAT
  data-space !
  GET-CURRENT surviving SET-CURRENT
  order-size @ 0 ?DO I in-order DUP @ surviving SWAP ! LOOP ;

: FORGET ( "name" -- ) need-word protected-bit OVER marked? -15 ?throw forget-from ;
