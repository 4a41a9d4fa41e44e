: fill-block ( text u n -- ) BUFFER DUP 1024 BLANK SWAP MOVE UPDATE ;
: put-line ( text u line n -- ) BLOCK SWAP 64 * + SWAP MOVE UPDATE ;
S" BLK @ \ 99" 1 fill-block   S" 2 LOAD 3" 1 1 put-line   S" BLK @ --> 99" 2 fill-block   S" 4" 3 fill-block
T{ FLUSH 1 LOAD BLK @ -> 1 2 4 3 0 }T
T{ 2 3 THRU -> 2 4 4 }T
T{ 'x' 3 BLOCK C! UPDATE EMPTY-BUFFERS 3 BLOCK C@ -> '4' }T
: touch-many 30 10 DO I I BLOCK C! UPDATE LOOP  0 30 10 DO I BLOCK C@ + LOOP ;
T{ touch-many FLUSH -> 390 }T
T{ S" 0 LOAD" throws  S" 500 LOAD" throws  S" -1 BLOCK" throws  500 BLOCK C@ -> -35 -35 -35 BL }T
