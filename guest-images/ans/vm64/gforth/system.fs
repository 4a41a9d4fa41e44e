\ Files, the command line and the clock.

standard-input CONSTANT STDIN   standard-output CONSTANT STDOUT   standard-error CONSTANT STDERR
standard-input CONSTANT INFILE-ID
: outfile! ( file -- ) ['] OUTFILE-ID >BODY setting! ;
: OUTFILE-EXECUTE ( xt file -- ) OUTFILE-ID >R outfile! CATCH R> outfile! THROW ;
24 CONSTANT ROWS   80 CONSTANT COLS
: FORM ( -- rows columns ) ROWS COLS ;

: KEY-FILE ( file -- char ) >R word-buffer 1 R> READ-FILE THROW IF word-buffer C@ ELSE #EOF THEN ;
: FILE-EOF? ( file -- flag ) >R word-buffer 0 R> READ-LINE THROW NIP 0= ;
: SLURP-FID {: file | address length room -- address u :}
  BEGIN
    length 2* 4096 MAX TO room  address room RESIZE THROW TO address
    address room length /STRING file READ-FILE THROW length + TO length
  length room < UNTIL
  address length RESIZE THROW length ;
: SLURP-FILE ( address u -- address' u' )
  R/O OPEN-FILE THROW >R  R@ ['] SLURP-FID CATCH  R> CLOSE-FILE SWAP THROW THROW ;

SYNONYM NEEDS REQUIRE
: INCLUDED? ( address u -- flag ) open-included IF DROP FALSE ELSE DUP included? SWAP CLOSE-FILE THROW THEN ;

\ Asks the host for a text twice: for its length, and then for all of it.
: host-text {: a b call | length -- address u :}
  a b 0 0 call EXECUTE DUP 0< IF DROP 0 0 EXIT THEN TO length
  length transient-room  a b 2 PICK length call EXECUTE ;
: file-name-call ( file 0 address size -- u ) ROT DROP file-name ;
: argument-call ( n 0 address size -- u ) ROT DROP argument ;

: SOURCEFILENAME ( -- address u ) in-file of-file script-file MAX 0 ['] file-name-call host-text ;
: SOURCELINE# ( -- u ) in-line of-file ;
: GETENV ( address u -- address' u' ) ['] variable-text host-text ;

\ The script's own name is argument 0, and stays when the others are shifted.

VARIABLE shifted   VARIABLE argument-count
: ARG ( n -- address u ) DUP IF shifted @ + THEN 0 ['] argument-call host-text ;
: ARGC ( -- address )
  shifted @ BEGIN 1+ DUP 0 0 argument 0< UNTIL shifted @ - argument-count !  argument-count ;
VARIABLE argument-table
: zero-ended ( address u -- address' ) DUP 1+ transient-room DUP >R SWAP 2DUP + >R MOVE 0 R> C! R> ;
: ARGV ( -- address )
  ARGC @ DUP CELLS transient-room argument-table !
  0 ?DO I ARG zero-ended argument-table @ I CELLS + ! LOOP  argument-table ;
: SHIFT-ARGS ( -- ) shifted @ 1+ 0 0 argument 0< 0= IF 1 shifted +! THEN ;
: NEXT-ARG ( -- address u ) 1 ARG SHIFT-ARGS ;

: UTIME ( -- microseconds ) real-time 0 ;
: NTIME ( -- nanoseconds ) real-time 1000 UM* ;
: CPUTIME ( -- user-microseconds system-microseconds ) run-time 0 0 0 ;

: show-place ( address u line -- ) -ROT CR TYPE ':' EMIT 0 DEC.R ':' EMIT .S CR ;
: ~~ ( -- )
  SOURCEFILENAME STATE @ IF POSTPONE SLITERAL THEN SOURCELINE# cell-now-or-later ['] show-place now-or-later ; IMMEDIATE
