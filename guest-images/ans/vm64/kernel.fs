\ What this system does otherwise than the shared core.

VARIABLE BASE   10 BASE !

: ALIGNED ( address -- address' ) 7 + -8 AND ;
: ALIGN ( -- ) HERE ALIGNED HERE - ALLOT ;
: UMIN ( u1 u2 -- u ) 2DUP U> IF SWAP THEN DROP ;
: ?throw ( flag n -- ) SWAP 0<> AND THROW ;

\ The host adds the text to its message, if nothing catches the exception.
: blame ( address u n -- n ) DUP IF DUP culprit-code ! -ROT culprit 2! ELSE NIP NIP THEN ;

\ Division is floored.
: */MOD ( a b c -- rem quot ) >R M* R> FM/MOD ;
: M*/ ( d a b -- d*a/b )
  >R 2DUP XOR R@ XOR R> ABS 2>R  ABS -ROT DABS ROT ud*  R> long-divide
  R> 0< IF DNEGATE ROT 0<> M+ ELSE ROT DROP THEN ;

standard-output VALUE OUTFILE-ID
: type-out ( address u -- ) OUTFILE-ID WRITE-FILE THROW ;
: emit-out ( char -- ) OUTFILE-ID EMIT-FILE THROW ;
type-out DEFER TYPE
emit-out DEFER EMIT
: CR ( -- ) 10 EMIT ;

\ These are never copied, so the host knows that the machine has crashed if it halts anywhere else.
: BYE ( -- ) 0 (BYE) ; COMPILED-BY call,
REOPEN (BYE) COMPILED-BY call,
