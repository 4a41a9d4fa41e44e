\ Text with %names% in it. The substitutions are a list on the heap: | older | name, 2 cells | text, 2 cells |

VARIABLE substitutions

: substitution ( address u -- node | 0 )
  substitutions @ BEGIN DUP WHILE >R 2DUP R@ CELL+ 2@ CAPSCOMPARE R> SWAP WHILE @ REPEAT THEN NIP NIP ;
: >replacement ( node -- address ) 3 CELLS + ;

: new-substitution ( address u -- node )
  SAVE-MEM 5 CELLS ALLOCATE THROW >R  R@ CELL+ 2!  0 0 R@ >replacement 2!
  substitutions @ R@ !  R@ substitutions !  R> ;
: REPLACES ( text u name u -- )
  2SWAP SAVE-MEM 2SWAP  2DUP substitution ?DUP IF NIP NIP ELSE new-substitution THEN
  >replacement DUP 2@ DROP FREE THROW 2! ;

\ The room that is left goes below zero once the text does not fit.
: put-text {: to room address u -- to' room' :} u room <= IF address to u MOVE THEN  to u + room u - ;
: split-at-percent ( address u -- rest u address u' ) 2DUP '%' SCAN 2SWAP 2 PICK - ;

: SUBSTITUTE {: address u buffer size | count -- buffer u' n :}
  address buffer size + U< buffer address u + U< AND IF buffer 0 -78 EXIT THEN
  buffer size BEGIN
    address u split-at-percent 2SWAP TO u TO address put-text
  u WHILE
    address u 1 /STRING split-at-percent 2SWAP DUP 0= IF 2DROP 2DROP address u  0 TO u ELSE
      1 /STRING TO u TO address
      DUP 0= IF 2DROP S" %" ELSE
        2DUP substitution ?DUP IF NIP NIP >replacement 2@  count 1+ TO count ELSE -1 /STRING 1+ THEN
      THEN
    THEN put-text
  REPEAT
  0< IF DROP buffer 0 -78 ELSE buffer TUCK - count THEN ;

: UNESCAPE {: address u buffer -- buffer u' :}
  buffer address u transient bounds ?DO I C@ '%' = IF '%' store-char THEN I C@ store-char LOOP buffer TUCK - ;
