\ Moves cos-z80 to an RC2014 with an SIO/2, whose RAM starts at 8000.

$80 EQU sio-control   $81 EQU sio-data

: (sio!) ( n register -- ) sio-control PC! sio-control PC! ;
: SIOA> ( c -- ) BEGIN sio-control PC@ 4 AND UNTIL sio-data PC! ;
: (sio-key?) ( -- c 1 | 0 ) sio-control PC@ 1 AND DUP IF sio-data PC@ SWAP THEN ;

type-alias ' (emit) !   ' SIOA> ' (emit) 1 + !
type-alias ' (key?) !   ' (sio-key?) ' (key?) 1 + !

: (board-boot) ( -- ) $c4 4 (sio!)  $c1 3 (sio!)  $ea 5 (sio!)  BOOT ;
: (board-main) ( -- ) HERE $8000 < IF $8000 'HERE ! THEN (main) ;

' (board-boot) boot-vector !
' (board-main) main-vector !
