\ Strings in the source. A definition holds the text itself and jumps over it. Outside one, a string goes to one of two
\ buffers in turn, so it lasts until the second string after it.

: SLITERAL ( address u -- )
  TUCK 2>R POSTPONE AHEAD HERE -ROT 2R> text, POSTPONE THEN  literal, literal, ; IMMEDIATE COMPILE-ONLY

: next-buffer ( -- counted ) string-turn @ 256 XOR DUP string-turn ! string-buffers + ;
: >counted ( address u -- counted ) DUP longest-string > -18 ?throw next-buffer DUP >R place R> ;
: quoted ( "text<quote>" -- address u ) '"' PARSE ;

: S" ( "text<quote>" -- address u ) quoted STATE @ IF POSTPONE SLITERAL ELSE >counted COUNT THEN ; IMMEDIATE
: ." ( "text<quote>" -- ) quoted STATE @ IF POSTPONE SLITERAL POSTPONE TYPE ELSE TYPE THEN ; IMMEDIATE
: C" ( "text<quote>" -- counted )
  quoted >counted STATE @ IF DUP C@ 1+ POSTPONE SLITERAL POSTPONE DROP THEN ; IMMEDIATE

: abort-with ( flag address u -- ) ROT IF culprit 2! -2 THROW THEN 2DROP ;
: ABORT" ( flag "text<quote>" -- )
  quoted STATE @ IF POSTPONE SLITERAL POSTPONE abort-with ELSE abort-with THEN ; IMMEDIATE

\ S\" builds its text a character at a time, since a backslash changes what follows it.

: next-char ( -- char ) unparsed IF C@ 1 >IN +! ELSE DROP '"' THEN ;
: append ( counted char -- counted )
  OVER C@ longest-string = -18 ?throw  OVER COUNT + C!  DUP C@ 1+ OVER C! ;

\ Each letter is followed by the control character that it stands for, written as @ for 0, A for 1 and so on.
: control ( char -- char' )
  S" aGbHe[fLlJnJrMtIvKz@" BEGIN ?DUP WHILE
    >R 2DUP C@ = IF NIP 1+ C@ '@' - R> DROP EXIT THEN R> 2 /STRING
  REPEAT DROP ;

: escape ( counted char -- counted )
  DUP 'm' = IF DROP 13 append 10 append EXIT THEN
  DUP 'q' = IF DROP '"' append EXIT THEN
  DUP 'x' = IF DROP next-char >digit 16 * next-char >digit + append EXIT THEN
  control append ;

: S\" ( "text<quote>" -- address u )
  next-buffer 0 OVER C!
  BEGIN next-char DUP '"' <> WHILE DUP '\' = IF DROP next-char escape ELSE append THEN REPEAT DROP
  COUNT STATE @ IF POSTPONE SLITERAL THEN ; IMMEDIATE
