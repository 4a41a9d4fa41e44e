\ Counts each of 8 patterns of 5 letters in a text of 4000.
CREATE TEXT 4005 ALLOT
: SETUP ( -- ) 1 4005 0 DO 141 * 28411 + 32767 AND
  DUP 1024 / 3 AND 97 + I TEXT + C! LOOP DROP ;
: SAME? ( a b n -- f ) BEGIN DUP WHILE >R
  OVER C@ OVER C@ = 0= IF R> DROP 2DROP 0 EXIT THEN
  1+ SWAP 1+ SWAP R> 1- REPEAT DROP 2DROP 1 ;
: MATCHES ( a -- n ) 0 4000 0 DO
  OVER I TEXT + 5 SAME? + LOOP NIP ;
: RUN ( -- n ) SETUP
  0 8 0 DO I 97 * TEXT + MATCHES + LOOP ;
