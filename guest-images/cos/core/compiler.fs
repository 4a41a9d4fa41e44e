\ The compiler is the interpreter with one change: where that would run a word, this writes it down.
\
\   : twice 2 * ;      | t w i c e | link | 5 | type-colon | (b) | 2 | * | EXIT |
\
\ Immediate words run all the same. They are how the language gets its syntax, this file's included.

\ A number is laid down as a byte literal. If it has a high byte too, that is added and the call before it is changed.

: LITN ( n -- )
  HERE SWAP L|M SWAP   ( call high low )
  ['] (b) , C,
  ?DUP IF C, ['] (n) OVER ! THEN DROP ;

: (compile1) ( -- )
  WORD PARSE IF LITN EXIT THEN
  (found) DUP (immediate?) IF EXECUTE ELSE , THEN ;

: (between-definitions) ( -- )
  definition @ open-code C@ OR IF ABORT" a definition cannot start inside another" THEN ;

\ A definition lasts until ; clears the cell "definition". If an error comes first, (main) rewinds to the undo point.

: (start-definition) ( -- ) (between-definitions) HERE undo-point ! ;
: (compile) ( w -- )
  definition !
  BEGIN interpreting @ IF RUN1 ELSE (compile1) THEN  definition @ NOT UNTIL ;
: (reset-compiler) ( -- ) definition compiler-end OVER - 0 FILL ;
: (compile-only) ( -- ) definition @ NOT IF LIT"  only works inside a definition" (blame) THEN ;

: (unbalanced) ( -- ) LIT" unbalanced control structure: " (say) ;
: (end-definition) ( -- )
  open-cases C@ IF (unbalanced) ABORT" CASE without ENDCASE" THEN
  open-begins C@ IF (unbalanced) ABORT" BEGIN without UNTIL, AGAIN, NEXT or REPEAT" THEN
  open-ifs C@ IF (unbalanced) ABORT" IF without THEN" THEN
  open-dos C@ IF (unbalanced) ABORT" DO without LOOP" THEN
  leaves @ IF (unbalanced) ABORT" LEAVE without LOOP or NEXT" THEN
  (reset-compiler) ;

\ An anonymous word is a word without an entry. Only the cell '~ leads to it.

anonymous CONSTANT '~
: (anonymous) ( -- ) HERE type-colon C, '~ ! ;

: : ( -- ) (start-definition) type-colon (entry) CURRENT (compile) ;
: :~ ( -- ) (start-definition) (anonymous) '~ @ (compile) ;
: ; ( -- ) (compile-only) COMPILE EXIT (end-definition) ; IMMEDIATE
: [ ( -- ) (compile-only) 1 interpreting ! ; IMMEDIATE
: ] ( -- ) (compile-only) 0 interpreting ! ;

: RECURSE ( -- ) (compile-only) definition @ , ; IMMEDIATE
: [COMPILE] ( -- ) ' , ; IMMEDIATE
: COMPILE ( -- ) ' LITN COMPILE , ; IMMEDIATE

\ The words below also make sense at the prompt. There they do at once what they would have compiled.

: (literal) ( n -- n | ) definition @ IF LITN THEN ;
: (perform) ( w -- ) definition @ IF , ELSE EXECUTE THEN ;

: ['] ( -- ) ' (literal) ; IMMEDIATE
: ~ ( -- ) '~ @ DUP NOT IF ABORT" there is no anonymous word" THEN (perform) ; IMMEDIATE

\ A string lies in the thread, after (s) and a length byte.

: ," ( -- ) BEGIN IN< DUP '"' <> WHILE C, REPEAT DROP ;
: (string,) ( -- sa sl ) HERE ," HERE OVER - ;
: LIT" ( -- )
  definition @ NOT IF (string,) EXIT THEN
  COMPILE (s) 0 C, (string,)
  DUP >>8 IF ABORT" string too long: the limit is 255 bytes" THEN
  SWAP 1- C! ; IMMEDIATE
: (with-string) ( w -- )   \ at the prompt the text is used at once, so its room is given back
  >R [COMPILE] LIT"  definition @ NOT IF OVER 'HERE ! THEN  R> (perform) ;
: ." ( -- ) ['] STYPE (with-string) ; IMMEDIATE
: ABORT" ( -- ) ['] (fail) (with-string) ; IMMEDIATE
: W" ( -- ) [COMPILE] LIT" ['] WORD! (perform) ; IMMEDIATE
