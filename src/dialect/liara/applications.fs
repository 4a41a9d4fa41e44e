\ What the applications need besides, for Liara Forth.
: CONSTANT CONSTANT NEVER-COMPILE ;
: VALUE CONSTANT ;
\ Its TO reads the name when the word runs.
: TO ' >BODY POSTPONE LITERAL POSTPONE ! ; IMMEDIATE
\ Its R@ skips a return address, so it must be called.
: R@ R@ ;
\ Like its DO, its FILL overwrites the cell underneath.
: FILL >R >R DUP R> R> FILL DROP ;
: >>8 8 RSHIFT ;
: <<8 8 LSHIFT ;
: <BUILDS CREATE ;
: U< 32768 XOR SWAP 32768 XOR > ;
: U/MOD 0 SWAP UM/MOD ;
2 CONSTANT CELL
