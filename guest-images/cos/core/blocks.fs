\ Storage is a row of numbered blocks of 1,024 bytes, which as text are 16 lines of 64 characters.

3 EQU block-port
1 EQU read-request
2 EQU write-request

: (send) ( n -- ) L|M block-port PC! block-port PC! ;
: (transfer) ( block a request -- ) ROT SWAP block-port PC! (send) (send) ;
: (blk@) ( block a -- ) read-request (transfer) ;
: (blk!) ( block a -- ) write-request (transfer) ;

\ One block at a time is in the buffer. A program that changes it says so with BLK!! and the block is written back
\ before another takes its place.

block-buffer CONSTANT BLK(
block-buffer block-size + CONSTANT BLK)
buffer-dirty CONSTANT BLKDTY
buffered-block CONSTANT 'BLK>
'BLK> *VALUE BLK>

: BLK!! ( -- ) BLK> no-block = IF ABORT" no block is selected" THEN 1 BLKDTY ! ;
: BLK! ( -- ) BLKDTY @ IF BLK> BLK( (blk!) 0 BLKDTY ! THEN ;
: FLUSH ( -- ) BLK! no-block 'BLK> ! ;

\ BLK> names a block only once it has been read, so after a read that fails no block is selected.

: (absent?) ( block -- f ) BLK> XOR  BLK> no-block = OR ;
: (swap-in) ( block -- block ) FLUSH BLK( OVER SWAP (blk@) ;
: BLK@ ( block -- ) DUP (absent?) IF (swap-in) THEN 'BLK> ! ;

: WIPE ( -- ) BLK!! BLK( block-size SPC FILL ;
: COPY ( from to -- ) SWAP BLK@ BLK! 'BLK> ! BLK!! BLK! ;
: LIST ( block -- )
  BLK@ BLK( 17 1 DO
    I 10 < IF SPC> THEN I . SPC> DUP EMITLN LNSZ +
  LOOP DROP ;
: (blocks) ( first last -- end first ) 2DUP > IF ABORT" the first block is after the last" THEN 1+ SWAP ;
: INDEX ( first last -- ) (blocks) DO I U. SPC> I BLK@ BLK( EMITLN LOOP ;

\ LOAD interprets a copy of the block, which leaves the buffer free for the program being loaded. The input that it
\ interrupts waits on RS, so a block can load others.

load-buffer block-size + LNSZ - EQU last-line

: (block-line) ( -- )
  IN( last-line = IF ABORT" the block ends inside a definition, string or comment" THEN
  IN) 'IN( ! ;
: (block-word?) ( -- f )
  BEGIN (word-ahead?) NOT WHILE
    IN( last-line = IF 0 EXIT THEN
    (next-line)
  REPEAT 1 ;
: (stage) ( block -- ) DUP BLK@ loading-block !  BLK( load-buffer block-size MOVE ;
: LOAD ( block -- )
  loading-block @ LN< @ 2>R  IN( IN> 2>R
  (stage)  ['] (block-line) LN< !  load-buffer DUP 'IN( ! 'IN> !
  BEGIN (block-word?) WHILE RUN1 REPEAT
  2R> 'IN> ! 'IN( !  2R> LN< !
  DUP no-block = IF loading-block ! ELSE (stage) THEN ;
: LOADR ( first last -- ) (blocks) DO I LOAD LOOP ;
: \S ( -- ) loading-block @ no-block <> IF last-line 'IN( ! THEN (end-line) ;
