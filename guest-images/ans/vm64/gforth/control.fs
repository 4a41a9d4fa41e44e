\ More control structures.

SYNONYM ENDIF THEN
: ?DUP-IF ( -- orig ) POSTPONE ?DUP POSTPONE IF ; IMMEDIATE COMPILE-ONLY
: ?DUP-0=-IF ( -- orig ) POSTPONE ?DUP POSTPONE 0= POSTPONE IF ; IMMEDIATE COMPILE-ONLY
: ?EXIT ( -- ) POSTPONE IF POSTPONE EXIT POSTPONE THEN ; IMMEDIATE COMPILE-ONLY
: ?LEAVE ( -- ) POSTPONE IF POSTPONE LEAVE POSTPONE THEN ; IMMEDIATE COMPILE-ONLY
: CS-DROP ( item -- ) DROP 2DROP ;
: UNREACHABLE ( -- ) TRUE unreachable ! ; IMMEDIATE COMPILE-ONLY
: SCOPE ( -- scope ) POSTPONE BEGIN ; IMMEDIATE COMPILE-ONLY
: ENDSCOPE ( scope -- ) backward-tag check-tag DROP locals @ shared-locals narrow-locals ; IMMEDIATE COMPILE-ONLY

\ These loops run only if the limit and the index stand in a relation.
: do-if ( relation -- do-sys ) open-loop POSTPONE 2DUP POSTPONE do COMPILE, ['] 0branch leave, loop-start ;
: +DO ( -- do-sys ) ['] > do-if ; IMMEDIATE COMPILE-ONLY
: U+DO ( -- do-sys ) ['] U> do-if ; IMMEDIATE COMPILE-ONLY
: -DO ( -- do-sys ) ['] < do-if ; IMMEDIATE COMPILE-ONLY
: U-DO ( -- do-sys ) ['] U< do-if ; IMMEDIATE COMPILE-ONLY

: step-down ( u limit index -- limit index' done? ) 2DUP SWAP - 3 PICK U> 0= >R ROT - R> ;
: -LOOP ( do-sys -- )
  end-body POSTPONE 2R> POSTPONE step-down POSTPONE -ROT POSTPONE 2>R ['] 0branch close-loop ; IMMEDIATE COMPILE-ONLY

: FOR ( -- do-sys ) 0 literal, POSTPONE SWAP POSTPONE DO ; IMMEDIATE COMPILE-ONLY
: NEXT ( do-sys -- ) -1 literal, POSTPONE +LOOP ; IMMEDIATE COMPILE-ONLY

: case-start ( case-sys orig ... -- case-sys orig ... dest )
  0 BEGIN DUP 3 * 1+ PICK case-tag <> WHILE 1+ REPEAT CS-PICK DROP backward-tag ;
: ?OF ( -- orig ) POSTPONE IF ; IMMEDIATE COMPILE-ONLY
: CONTOF ( orig -- ) case-start POSTPONE REPEAT ; IMMEDIATE COMPILE-ONLY
: NEXT-CASE ( case-sys orig ... -- ) case-start POSTPONE AGAIN close-case ; IMMEDIATE COMPILE-ONLY

\ A throw between TRY and ENDTRY goes on at IFERROR or RESTORE, which are themselves still between the two.

VARIABLE thrown
: input-level ( -- depth ) input-depth @ ;
: note-thrown ( n depth -- ) unwind-input thrown ! ;
: TRY ( -- orig ) POSTPONE input-level POSTPONE >R ['] try origin, ; IMMEDIATE COMPILE-ONLY
: ENDTRY ( -- ) POSTPONE end-try POSTPONE RDROP ; IMMEDIATE COMPILE-ONLY
: IFERROR ( orig -- orig' )
  POSTPONE ELSE HERE POSTPONE R@ POSTPONE note-thrown ['] try operand,  thrown literal, POSTPONE @ ; IMMEDIATE COMPILE-ONLY
: RESTORE ( orig -- ) POSTPONE IFERROR POSTPONE THEN ; IMMEDIATE COMPILE-ONLY
: ENDTRY-IFERROR ( orig -- orig' )
  POSTPONE ENDTRY POSTPONE ELSE POSTPONE R> POSTPONE unwind-input ; IMMEDIATE COMPILE-ONLY
SYNONYM NOTHROW NOOP

: EXCEPTION ( address u -- n )
  transient ALIGN HERE -ROT  messages @ DUP , DUP IF CELL+ @ 1- ELSE DROP -4096 THEN ,  DUP , text, ALIGN
  DUP messages ! CELL+ @ ;
