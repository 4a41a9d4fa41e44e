\ Structures, the terminal and the clock.

: +FIELD ( offset size "name" -- offset' )
  data-word OVER literal, POSTPONE + end-code OVER , + ;
: BEGIN-STRUCTURE ( "name" -- address 0 ) data-word setting, end-code HERE 0 DUP , ;
: END-STRUCTURE ( address size -- ) SWAP ! ;
: CFIELD: ( offset "name" -- offset' ) 1 +FIELD ;
: FIELD: ( offset "name" -- offset' ) ALIGNED cell +FIELD ;
: SFFIELD: ( offset "name" -- offset' ) SFALIGNED 4 +FIELD ;
SYNONYM FFIELD: FIELD:   SYNONYM DFFIELD: FIELD:

27 CONSTANT escape-key
: control-sequence ( -- ) escape-key EMIT '[' EMIT ;
: AT-XY ( column row -- ) BASE @ >R DECIMAL  control-sequence 1+ 0 .R ';' EMIT 1+ 0 .R 'H' EMIT  R> BASE ! ;
: PAGE ( -- ) control-sequence ." 2J" 0 0 AT-XY ;
: EMIT? ( -- flag ) TRUE ;

\ A terminal sends a special key as ESC, then [ or O, numbers, and a last character. Its event is that character or,
\ if that is a tilde, the first number, with a mark above them. A second number, less one, says what else was held down.

$1000 CONSTANT by-letter   $2000 CONSTANT by-number
$10000 CONSTANT K-SHIFT-MASK   $20000 CONSTANT K-ALT-MASK   $40000 CONSTANT K-CTRL-MASK
by-letter 'A' + CONSTANT K-UP     by-letter 'B' + CONSTANT K-DOWN   by-letter 'C' + CONSTANT K-RIGHT
by-letter 'D' + CONSTANT K-LEFT   by-letter 'H' + CONSTANT K-HOME   by-letter 'F' + CONSTANT K-END
by-letter 'P' + CONSTANT K-F1     by-letter 'Q' + CONSTANT K-F2     by-letter 'R' + CONSTANT K-F3
by-letter 'S' + CONSTANT K-F4     by-number 15 + CONSTANT K-F5      by-number 17 + CONSTANT K-F6
by-number 18 + CONSTANT K-F7      by-number 19 + CONSTANT K-F8      by-number 20 + CONSTANT K-F9
by-number 21 + CONSTANT K-F10     by-number 23 + CONSTANT K-F11     by-number 24 + CONSTANT K-F12
by-number 2 + CONSTANT K-INSERT   by-number 3 + CONSTANT K-DELETE   by-number 5 + CONSTANT K-PRIOR
by-number 6 + CONSTANT K-NEXT

: key-number ( -- n char ) 0 BEGIN KEY DUP '0' - 10 U< WHILE '0' - SWAP 10 * + REPEAT ;
: EKEY ( -- x )
  KEY DUP escape-key <> IF EXIT THEN  KEY? 0= IF EXIT THEN DROP
  KEY DUP '[' <> OVER 'O' <> AND IF K-ALT-MASK OR EXIT THEN DROP
  key-number DUP ';' = IF DROP key-number SWAP 1- 7 AND 16 LSHIFT ELSE 0 THEN >R
  DUP '~' = IF DROP 255 AND by-number ELSE NIP by-letter THEN OR R> OR ;
: EKEY? ( -- flag ) KEY? ;
: EKEY>CHAR ( x -- x false | char true ) DUP 256 U< ;
: EKEY>FKEY ( x -- x false | u true ) DUP 255 U> ;

: MS ( u -- ) 0 MAX 1000000000000 MIN 1000 * sleep ;
: unix-time ( -- seconds ) real-time 1000000 / ;
