\ CATCH leaves a frame on the return stack, and THROW goes back to the newest one:
\
\   handler -> | older handler | the input source, 4 cells | data stack pointer | return address of CATCH |
\
\ With no frame, the error is reported and the system starts over at its prompt.

: input@ ( -- address u offset kind ) source-text 2@ >IN @ source-kind @ ;
: input! ( address u offset kind -- ) source-kind ! >IN ! source-text 2! ;

: CATCH ( xt -- 0 | n )
  sp@ >R  input@ 2>R 2>R  handler @ >R  rp@ handler !
  EXECUTE
  R> handler !  2R> 2DROP 2R> 2DROP R> DROP  0 ;

: THROW ( n -- )
  ?DUP IF
    handler @ 0= IF report THEN
    handler @ rp!  R> handler !  2R> 2R> input!
    R> SWAP >R sp! DROP R>
  THEN ;

: ?throw ( flag n -- ) SWAP IF THROW ELSE DROP THEN ;
: ABORT ( -- ) -1 THROW ;

\ The kernel jumps to these two. It checks the stacks wherever a program can go round: in loops, in RECURSE and in
\ EXECUTE. A little unused memory around each stack takes what spills over before that.

: stack-fault ( -- )
  rp@ return-stack U< -5 ?throw
  sp@ data-stack U< -3 ?throw
  -4 THROW ;
: crashed ( address -- ) 0 culprit 2! -9 THROW ;
