\ Output, and with it the way to report an error.

$04 CONSTANT EOT   $08 CONSTANT BS   $0a CONSTANT LF   $0d CONSTANT CR   $20 CONSTANT SPC
64 CONSTANT LNSZ

0 EQU console-port

\ EMIT runs whichever word is in the cell 'EMIT, so a program can send all output elsewhere.

: (emit) ( c -- ) console-port PC! ;
sys-emit CONSTANT 'EMIT
'EMIT *ALIAS EMIT

: STYPE ( sa sl -- ) ?DUP IF RANGE DO I C@ EMIT LOOP ELSE DROP THEN ;
: SPC> ( -- ) SPC EMIT ;

\ The cell NL holds the one or two characters of a newline, the first in its high byte.

newline CONSTANT NL
: NL> ( -- ) NL @ L|M ?DUP IF EMIT THEN EMIT ;

\ Division yields the last digit first, so U. prints the others before it. A word can call itself by name.

: U. ( u -- ) 10 /MOD ?DUP IF U. THEN '0' + EMIT ;
: . ( n -- ) DUP 0< IF '-' EMIT 0 -^ THEN U. ;

: (.nibble) ( n -- ) $f AND LIT" 0123456789abcdef" DROP + C@ EMIT ;
: .x ( n -- ) DUP >> >> >> >> (.nibble) (.nibble) ;
: .X ( n -- ) L|M .x .x ;

\ A line is always 64 characters. Its length is the position of the last visible one.

: LNLEN ( a -- u ) 0 LNSZ 0 DO OVER I + C@ SPC > IF DROP I 1+ THEN LOOP NIP ;
: EMITLN ( a -- ) DUP LNLEN STYPE NL> ;

\ Every error prints a message and runs ABORT, which empties both stacks and starts the interpreter again. The
\ message is measured, so that a host can tell it from the program's output.

: (say) ( sa sl -- ) DUP message-size +! STYPE ;
: (fail) ( sa sl -- ) (say) ABORT ;
