\ The outer interpreter: read a word, push it if it is a number, and otherwise find it and run it.

\ A number is decimal (-12), hexadecimal ($ff) or a character ('c'). Digits beyond 16 bits wrap, as arithmetic does.

: (digit) ( c -- n )   \ 16 for anything that is not a digit
  DUP '0' - 10 < IF '0' - EXIT THEN
  $20 OR 'a' - DUP 6 < IF 10 + ELSE DROP 16 THEN ;
: (digits) ( sa sl base -- n 1 | 0 )
  OVER NOT IF DROP NIP EXIT THEN
  ROT> 0 ROT> RANGE DO ( base n )
    OVER I C@ (digit) TUCK > NOT IF DROP 2DROP UNLOOP 0 EXIT THEN
    >R OVER * R> +
  LOOP NIP 1 ;
: (behead) ( sa sl -- sa+1 sl-1 ) 1- SWAP 1+ SWAP ;
: (character) ( sa sl -- c 1 | 0 ) 3 = OVER 2 + C@ ''' = AND IF 1+ C@ 1 ELSE DROP 0 THEN ;
: PARSE ( sa sl -- n 1 | 0 )
  DUP NOT IF NIP EXIT THEN
  OVER C@ '$' = IF (behead) 16 (digits) EXIT THEN
  OVER C@ '-' = IF (behead) 10 (digits) DUP IF 0 ROT - SWAP THEN EXIT THEN
  OVER C@ ''' = IF (character) EXIT THEN
  10 (digits) ;

: (wnf) ( -- ) LIT"  word not found" (blame) ;
: (lookup) ( -- w 1 | 0 ) CURWORD FIND IF 1 ELSE CURWORD (find-context) THEN ;
: (found) ( -- w ) (lookup) NOT IF (wnf) THEN ;
: ' ( -- w ) WORD 2DROP (found) ;
: '? ( -- f ) WORD 2DROP (lookup) DUP IF NIP THEN ;

: RUN1 ( -- ) WORD PARSE NOT IF (found) EXECUTE THEN ;
: INTERPRET ( -- ) BEGIN RUN1 AGAIN ;

: (built-in?) ( w -- f ) size-vector @ <= ;
: FORGET ( -- )
  ' DUP (built-in?) IF LIT"  is built in and cannot be forgotten" (blame) THEN
  (name) DROP (rewind) ;
