\ Files and the time, from the machine's host-calls device. The host decides which files there are.

$7f10 CONSTANT call-cells   $7f14 CONSTANT call-number

0 CONSTANT open-call       1 CONSTANT open-source-call   2 CONSTANT close-call    3 CONSTANT read-call
4 CONSTANT line-call       5 CONSTANT write-call         6 CONSTANT position-call 7 CONSTANT reposition-call
8 CONSTANT size-call       9 CONSTANT resize-call       10 CONSTANT delete-call  11 CONSTANT rename-call
12 CONSTANT status-call   13 CONSTANT identity-call     14 CONSTANT time-call

\ The device puts its results in the place of four cells, and clears the last. A file that is not open throws, since
\ programs often drop an ior.
: call-with-4 ( a b c d call -- x1 x2 ior )
  >R sp@ call-cells ! R> call-number C!  S" this machine has no host-calls device" abort-with
  DUP -37 = -37 ?throw ;
: call-with-3 ( a b c call -- x1 x2 ior ) TRUE SWAP call-with-4 ;
: call-with-2 ( a b call -- x1 x2 ior ) 0 SWAP call-with-3 ;
: call-with-1 ( a call -- x1 x2 ior ) 0 SWAP call-with-2 ;
: only-ior ( x1 x2 ior -- ior ) NIP NIP ;

0 CONSTANT R/O   2 CONSTANT R/W   4 CONSTANT W/O
: BIN ( mode -- mode' ) 1 OR ;

: OPEN-FILE ( address u mode -- file ior ) 7 AND open-call call-with-3 NIP ;
: CREATE-FILE ( address u mode -- file ior ) 8 OR open-call call-with-3 NIP ;
: CLOSE-FILE ( file -- ior ) close-call call-with-1 only-ior ;
: READ-FILE ( address size file -- u ior ) read-call call-with-3 NIP ;
: READ-LINE ( address size file -- u flag ior ) line-call call-with-3 ;
: WRITE-FILE ( address u file -- ior ) write-call call-with-3 only-ior ;
: WRITE-LINE ( address u file -- ior ) DUP >R WRITE-FILE ?DUP IF R> DROP ELSE 10 sp@ 1 R> WRITE-FILE NIP THEN ;

-534 CONSTANT invalid-argument
: with-position ( ud file call -- ior ) ROT IF 2DROP DROP invalid-argument ELSE call-with-2 only-ior THEN ;
: FILE-POSITION ( file -- ud ior ) position-call call-with-1 ;
: REPOSITION-FILE ( ud file -- ior ) reposition-call with-position ;
: FILE-SIZE ( file -- ud ior ) size-call call-with-1 ;
: RESIZE-FILE ( ud file -- ior ) resize-call with-position ;

\ The host has written everything already.
: FLUSH-FILE ( file -- ior ) FILE-POSITION only-ior ;

: DELETE-FILE ( address u -- ior ) delete-call call-with-2 only-ior ;
: RENAME-FILE ( address u address2 u2 -- ior ) rename-call call-with-4 only-ior ;
: FILE-STATUS ( address u -- mode ior ) status-call call-with-2 NIP ;
: unix-time ( -- seconds ) 0 time-call call-with-1 2DROP ;
