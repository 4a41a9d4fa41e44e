\ Strings in the source. A definition holds the text itself. Outside one, a string lasts for good if it comes from an
\ included file, and otherwise until a ring of buffers has gone round, so that a long-lived VM does not fill up.

: transient-room ( u -- address )
  DUP ring-size 2/ 2/ > IF ALLOCATE THROW EXIT THEN
  DUP ring-offset @ + ring-size > IF 0 ring-offset ! THEN
  ring-offset @ string-ring + SWAP ring-offset +! ;
: transient ( address u -- address' u ) DUP transient-room SWAP 2DUP 2>R MOVE 2R> ;
: keep-string ( address u -- address' u ) SOURCE-ID script-file > IF SAVE-MEM ELSE transient THEN ;

\ The text may lie in the margin, so it moves before the instruction is laid down.
: SLITERAL {: address u -- :}
  u 0< -8 ?throw  HERE u 5 + ALLOT  address OVER 5 + u MOVE  ['] string C@ OVER C!  u SWAP 1+ L! ; IMMEDIATE

: quoted ( "text<quote>" -- address u ) '"' PARSE ;
: string-now-or-later ( address u -- address' u | ) STATE @ IF POSTPONE SLITERAL ELSE keep-string THEN ;
: with-string ( address u xt -- ) STATE @ IF -ROT POSTPONE SLITERAL THEN now-or-later ;

: S" ( "text<quote>" -- address u ) quoted string-now-or-later ; IMMEDIATE
: ." ( "text<quote>" -- ) quoted ['] TYPE with-string ; IMMEDIATE
: C" ( "text<quote>" -- counted )
  quoted DUP longest-string > -18 ?throw  word-buffer place
  word-buffer DUP C@ 1+ string-now-or-later ['] DROP now-or-later ; IMMEDIATE

: abort-with ( flag address u -- ) ROT IF -2 blame THROW THEN 2DROP ;
: ABORT" ( flag "text<quote>" -- ) quoted ['] abort-with with-string ; IMMEDIATE

\ No escape stands for more characters than it takes, so the text needs no more room than the rest of the line has.

: next-char ( -- char ) unparsed IF C@ 1 >IN +! ELSE DROP '"' THEN ;
: store-char ( address char -- address' ) OVER C! 1+ ;
: take-digits {: most radix -- u :} 0 0 unparsed most MIN radix digits> >IN +! DROP ;

\ Each letter is followed by the control character that it stands for, written as @ for 0, A for 1 and so on.
: control ( char -- char' )
  S" aGbHe[fLlJnJrMtIvKz@" BEGIN ?DUP WHILE
    >R 2DUP C@ = IF NIP 1+ C@ '@' - RDROP EXIT THEN R> 2 /STRING
  REPEAT DROP ;

: escape ( address char -- address' )
  DUP 'm' = IF DROP 13 store-char 10 store-char EXIT THEN
  DUP 'q' = IF DROP '"' store-char EXIT THEN
  DUP 'x' = IF DROP 2 16 take-digits store-char EXIT THEN
  DUP '0' '8' WITHIN IF DROP -1 >IN +! 3 8 take-digits store-char EXIT THEN
  control store-char ;

: escaped ( "text<quote>" -- address u )
  unparsed NIP 1+ transient-room DUP
  BEGIN next-char DUP '"' <> WHILE DUP '\' = IF DROP next-char escape ELSE store-char THEN REPEAT DROP OVER - ;
: S\" ( "text<quote>" -- address u ) escaped string-now-or-later ; IMMEDIATE
