\ Where things are. EQU names a number for the cross-compiler, so this file puts nothing in the image.
\
\   0000  header, native words, core     this image
\         the program's dictionary       HERE grows upward
\   E600  room for PAD
\   E770  the block being loaded
\   EB70  the block buffer
\   EF70  system variables, then the line being typed
\   F000  return stack (RS)              grows upward
\   FFFA  parameter stack (PS)           grows downward

$fffa EQU ps-base
$f000 EQU rs-base
1024  EQU block-size
rs-base $90 -              EQU sysvars
sysvars block-size -       EQU block-buffer
block-buffer block-size -  EQU load-buffer
$e600 EQU dictionary-limit

\ The header tells the machine where to begin. boot.fs fills it in.

$04 EQU boot-vector        \ the first word to run
$06 EQU underflow-vector   \ the word that reports a stack underflow
$08 EQU size-vector        \ the size of the image
$0a EQU main-vector        \ where QUIT and ABORT continue
$15 EQU header-size

\ The dictionary is a list of entries, newest first. A word is known by the address of its type byte.
\
\   | name ... | previous word (2) | length (1) | type (1) | what the type needs ...
\                                               ^ w

$80 EQU immediate-bit      \ in the length byte

$00 EQU type-native        \ the machine knows what to do
$01 EQU type-colon         \ a thread: the addresses of the words to run, ending in EXIT
$02 EQU type-cell          \ data, whose address the word pushes
$04 EQU type-alias         \ another word to run
$08 EQU type-value         \ a cell to push, then a byte that is 1 if TO may change it
$81 EQU type-does          \ the address of a thread, then data to give it
$84 EQU type-*alias        \ the address of a cell that holds the word to run
$88 EQU type-*value        \ the address of the cell to push

\ System variables. Those that Collapse OS has too are at its offsets, and the host reads some of them to say where
\ an error happened.

sysvars $00 + EQU io-error
sysvars $02 + EQU sys-current    \ the newest word
sysvars $04 + EQU sys-here       \ the first free byte
sysvars $08 + EQU line-reader    \ the word that fetches the next line
sysvars $0a + EQU newline
sysvars $0c + EQU saved-emit
sysvars $0e + EQU sys-emit
sysvars $10 + EQU sys-key?
sysvars $12 + EQU word-length    \ byte: the word last read,
sysvars $13 + EQU word-address   \ and where it is
sysvars $15 + EQU word-again     \ byte: WORD is to give that word once more
sysvars $16 + EQU register-a
sysvars $18 + EQU register-b
sysvars $1a + EQU anonymous      \ the newest anonymous word
sysvars $1c + EQU definition     \ the word being compiled, or 0
sysvars $1e + EQU interpreting   \ true between [ and ]
sysvars $20 + EQU undo-point     \ HERE before that definition began
sysvars $22 + EQU leaves         \ the newest LEAVE that waits for its loop to close
sysvars $24 + EQU open-ifs       \ bytes: how many of each structure are open
sysvars $25 + EQU open-begins
sysvars $26 + EQU open-dos
sysvars $27 + EQU open-cases
sysvars $28 + EQU open-code      \ byte: a CODE word is being written, and would run off its end
sysvars $29 + EQU open-jumps     \ byte: how many of its IFZ, and the like are open
sysvars $2a + EQU compiler-end   \ the compiler's state runs from "definition" up to here
sysvars $2a + EQU tested         \ the cell that the HAL's Z flag describes
sysvars $2c + EQU condition      \ what the HAL's next conditional jump tests
sysvars $2e + EQU line-start
sysvars $30 + EQU line-position
sysvars $32 + EQU message-size   \ how many bytes of an error message have been printed
sysvars $34 + EQU active-context
sysvars $36 + EQU contexts       \ the newest context
sysvars $38 + EQU buffered-block
sysvars $3a + EQU buffer-dirty
sysvars $3c + EQU loading-block
sysvars $3e + EQU saved-key?
sysvars $40 + EQU typed-line
$80 EQU sysvars-size

-1 EQU no-block
