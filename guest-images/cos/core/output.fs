\ Output, and with it the way to report an error.

$04 CONSTANT EOT   $08 CONSTANT BS   $0a CONSTANT LF   $0d CONSTANT CR   $20 CONSTANT SPC
64 CONSTANT LNSZ

0 EQU console-port

\ EMIT runs whichever word is in the cell 'EMIT, so a program can send all output elsewhere.

: (emit) ( c -- ) console-port PC! ;
sys-emit CONSTANT 'EMIT
'EMIT *ALIAS EMIT

\ The end of the string and the place in it wait on RS, so the word in 'EMIT finds only its caller's cells on PS.

: STYPE ( sa sl -- )
  OVER + >R
  BEGIN DUP I XOR WHILE DUP 1+ >R C@ EMIT R> REPEAT
  R> 2DROP ;
: SPC> ( -- ) SPC EMIT ;

\ The cell NL holds the one or two characters of a newline, the first in its high byte.

newline CONSTANT NL
newline 1 + EQU newline-lead
: NL> ( -- ) newline-lead C@ IF newline-lead C@ EMIT THEN  newline C@ EMIT ;

\ Division yields the last digit first, so U. prints the others before it. A word can call itself by name.

: U. ( u -- ) 10 /MOD ?DUP IF U. THEN '0' + EMIT ;
: . ( n -- ) DUP 0< IF '-' EMIT 0 -^ THEN U. ;

: (.nibble) ( n -- ) $f AND LIT" 0123456789abcdef" DROP + C@ EMIT ;
: .x ( n -- ) DUP >> >> >> >> (.nibble) (.nibble) ;
: .X ( n -- ) L|M .x .x ;

\ A line is always 64 characters. Its length is what is left once the blanks are taken off its end.

: (ends-blank?) ( sa sl -- f ) DUP IF + 1- C@ SPC <= ELSE NIP THEN ;
: LNLEN ( a -- u ) LNSZ BEGIN 2DUP (ends-blank?) WHILE 1- REPEAT NIP ;
: EMITLN ( a -- ) DUP LNLEN STYPE NL> ;

\ Every error prints a message and runs ABORT, which empties both stacks and starts the interpreter again. The
\ message is measured, so that a host can tell it from the program's output.
\
\ For a script, the host swaps the STYPE in (say) for (type), so that no word in 'EMIT can change or lose the message.

: (type) ( sa sl -- ) BEGIN ?DUP WHILE SWAP C@+ (emit) SWAP 1- REPEAT DROP ;
: (say) ( sa sl -- ) DUP message-size +! STYPE ;
: (fail) ( sa sl -- ) (say) ABORT ;
