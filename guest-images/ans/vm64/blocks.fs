\ Blocks. A few buffers are used in turn, and each has a slot: | one more than its block's number, or 0 | updated? |

1024 CONSTANT block-size
8 CONSTANT buffer-count
VARIABLE current-buffer   VARIABLE next-buffer
VARIABLE SCR

: slot ( buffer -- address ) 2* CELLS slots + ;
: buffer-address ( buffer -- address ) block-size * block-buffers + ;
: updated? ( buffer -- flag ) slot CELL+ @ ;
: note-unsaved ( -- ) 0 buffer-count 0 ?DO I updated? IF DROP I slot @ THEN LOOP unsaved-block ! ;

: save-buffer {: n -- :}
  n updated? IF n slot @ 1- n buffer-address write-block THROW  FALSE n slot CELL+ !  note-unsaved THEN ;
: SAVE-BUFFERS ( -- ) buffer-count 0 ?DO I save-buffer LOOP ;
: EMPTY-BUFFERS ( -- ) slots buffer-count 2* CELLS ERASE note-unsaved ;
: FLUSH ( -- ) SAVE-BUFFERS EMPTY-BUFFERS ;
: UPDATE ( -- ) current-buffer @ slot DUP @ 0<> SWAP CELL+ ! note-unsaved ;

\ The flag says that the block lies past the end of the block file, and so was given blank.
: assign-buffer {: block | n -- buffer flag :}
  block 1+ 0= -35 ?throw
  buffer-count 0 ?DO I slot @ block 1+ = IF I FALSE UNLOOP EXIT THEN LOOP
  next-buffer @ 1+ buffer-count MOD DUP next-buffer ! TO n
  n save-buffer  0 n slot !
  block n buffer-address read-block DUP 0 MIN THROW  block 1+ n slot !  n SWAP ;

: BLOCK ( u -- address ) assign-buffer DROP DUP current-buffer ! buffer-address ;
SYNONYM BUFFER BLOCK

\ A block is interpreted from a copy, since its buffer may be given to another meanwhile.
: source-block ( u -- )
  DUP assign-buffer IF 0 SWAP slot ! -35 THROW THEN
  block-size line-room  buffer-address in-buffer @ block-size MOVE  BLK !  in-buffer @ block-size source! ;
: next-block ( -- flag ) BLK @ 1+ TRY source-block end-try TRUE EXIT THEN  DUP -35 <> AND THROW DROP FALSE ;

: LOAD ( u -- ) DUP 0= -35 ?throw  0 nest-input source-block interpret unnest-input ;
: THRU ( first last -- ) 1+ OVER MAX SWAP ?DO I LOAD LOOP ;
: --> ( -- ) REFILL DROP ; IMMEDIATE

: LIST ( u -- )
  DUP SCR ! BASE @ >R DECIMAL  CR ." Screen " DUP U.  BLOCK
  16 0 ?DO CR I 2 .R SPACE DUP I block-line * + block-line -TRAILING TYPE LOOP DROP CR  R> BASE ! ;
