\ Starting, and starting again.

\ QUIT and ABORT come here with RS empty. Whatever was under way is dropped, and the keyboard has control again.

: (main) ( -- )
  definition @ IF undo-point @ (rewind) THEN  (reset-compiler)
  0 message-size !  0 word-again C!  no-block loading-block !
  ['] RDLN LN< !  IN$
  BEGIN RUN1 AGAIN ;

: (underflow) ( -- ) ABORT" stack underflow" ;

: BOOT ( -- )
  BEGIN SCNT WHILE DROP REPEAT
  sysvars sysvars-size 0 FILL
  size-vector @ DUP 'CURRENT ! 'HERE !
  ['] (emit) DUP 'EMIT ! saved-emit !
  ['] (key?) DUP 'KEY? ! saved-key? !
  $0d0a NL !  no-block 'BLK> !
  ." Collapse OS" QUIT ;

' BOOT boot-vector !
' (underflow) underflow-vector !
' (main) main-vector !
