\ ALLOCATE's heap is a row of chunks, from heap-start up to a cell near the end of memory, which looks like a chunk in use.
\
\   in use   | size and flags, 4 bytes | seal, 4 bytes | the program's bytes, on a multiple of 16 ...
\   free     | size | next in its bin | what points to it | ... | size |
\
\ No two free chunks touch, and the lowest chunk is never free: it goes back to the dictionary instead.

1 CONSTANT used-bit   2 CONSTANT follows-free-bit
$6b6e6863 CONSTANT seal
32 CONSTANT smallest-chunk

: chunk-size ( chunk -- u ) L@ -16 AND ;
: chunk-end ( chunk -- address ) DUP chunk-size + ;
\ Compiled code is slow to reach the last bytes of memory, so they stay unused.
: start-heap ( -- ) memory-size 520 - used-bit OVER ! heap-start ! ;

\ Small sizes each have a bin of their own, and larger ones share one for each power of two.
: bin ( size -- n )
  DUP 512 U< IF 4 RSHIFT EXIT THEN
  31 SWAP 9 RSHIFT BEGIN ?DUP WHILE 2/ SWAP 1+ SWAP REPEAT ;
: bin-head ( n -- address ) CELLS bins + ;

: add-free {: chunk size | head -- :}
  size chunk !  size chunk size + cell - !
  chunk size + DUP L@ follows-free-bit OR SWAP L!
  size bin  1 OVER LSHIFT full-bins @ OR full-bins !  bin-head TO head
  head @ chunk CELL+ !  head chunk 16 + !
  head @ IF chunk CELL+ head @ 16 + ! THEN  chunk head ! ;

: remove-free {: chunk -- :}
  chunk CELL+ @ DUP chunk 16 + @ !  ?DUP IF chunk 16 + @ SWAP 16 + ! THEN
  chunk chunk-end DUP L@ follows-free-bit INVERT AND SWAP L!
  chunk chunk-size bin DUP bin-head @ IF DROP ELSE 1 SWAP LSHIFT full-bins @ XOR full-bins ! THEN ;

: find-free {: size -- chunk | 0 :}
  size bin DUP bin-head @ BEGIN ?DUP WHILE
    DUP chunk-size size >= IF NIP EXIT THEN CELL+ @
  REPEAT
  1+ full-bins @ OVER RSHIFT DUP 0= IF NIP EXIT THEN
  BEGIN DUP 1 AND 0= WHILE 2/ SWAP 1+ SWAP REPEAT DROP bin-head @ ;

\ Takes "size" bytes of the "room" at the chunk, and frees the rest if that is worth it.
: occupy {: chunk room size -- address :}
  room size - smallest-chunk < IF room TO size ELSE chunk size + room size - add-free THEN
  chunk L@ follows-free-bit AND size OR used-bit OR chunk L!  seal chunk 4 + L!  chunk CELL+ ;

: size-for ( u -- size ) cell + 15 + -16 AND smallest-chunk MAX ;
: take ( u -- address | 0 )
  DUP memory-size U> IF DROP 0 EXIT THEN  size-for
  DUP find-free ?DUP IF DUP remove-free DUP chunk-size ROT occupy EXIT THEN
  DUP UNUSED > IF DROP 0 EXIT THEN
  DUP NEGATE heap-start +!  0 heap-start @ !  heap-start @ SWAP DUP occupy ;

: allocated? ( address -- flag )
  DUP heap-start @ CELL+ memory-size WITHIN OVER 15 AND 0= AND IF 4 - L@ seal = ELSE DROP FALSE THEN ;

: release {: chunk | end -- :}
  0 chunk 4 + L!  chunk chunk-end TO end
  end L@ used-bit AND 0= IF end remove-free  end chunk-end TO end THEN
  chunk L@ follows-free-bit AND IF chunk DUP cell - @ - TO chunk  chunk remove-free THEN
  chunk heap-start @ = IF end heap-start ! ELSE chunk end chunk - add-free THEN ;

: ALLOCATE ( u -- address ior ) take DUP 0= -59 AND ;
: FREE ( address -- ior )
  DUP 0= IF EXIT THEN  DUP allocated? IF cell - release 0 ELSE DROP -60 THEN ;

\ A chunk that has to move gets room to grow, so that growing by small steps does not copy it each time.
: RESIZE {: address u | chunk room -- address' ior :}
  address 0= IF u take DUP 0= -61 AND EXIT THEN
  address allocated? 0= u memory-size U> OR IF address -61 EXIT THEN
  address cell - TO chunk  chunk chunk-size TO room
  u size-for room 2/ room 1+ WITHIN IF address 0 EXIT THEN
  u size-for room > IF u u 2/ 2/ + take ELSE 0 THEN  ?DUP 0= IF u take THEN
  ?DUP 0= IF address u size-for room > -61 AND EXIT THEN
  address OVER room cell - u MIN MOVE  chunk release 0 ;

: SAVE-MEM ( address u -- address' u ) DUP ALLOCATE THROW SWAP 2DUP 2>R MOVE 2R> ;
