\ cos-z80: the Forth of cos.fs on a Z80. What the portable machine has built in is here written in assembly.

INCLUDE layout.fs
INCLUDE z80/engine.fs
INCLUDE z80/threads.fs
INCLUDE z80/stacks.fs
INCLUDE z80/arithmetic.fs
INCLUDE z80/memory.fs
INCLUDE core.fs

' (fail) fail-vector !

: (say-digit) ( n -- ) $f AND LIT" 0123456789abcdef" DROP + 1 (say) ;
: (say-byte) ( n -- ) DUP >> >> >> >> (say-digit) (say-digit) ;
: (jumped-into-data) ( a -- ) LIT" jump into data at $" (say) L|M (say-byte) (say-byte) ABORT ;
' (jumped-into-data) data-vector !

\ CODE words are threads here too. NATIVE opens a word for real Z80 code, to be written with C,

: NATIVE ( -- ) type-native (entry) ;
: ;NATIVE ( -- ) $c3 ( jp ) C, next , ;

INCLUDE seal.fs
