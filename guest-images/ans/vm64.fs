\ ans: standard Forth with 64-bit cells, for the machine vm64.
\
\   00001000   this image: the machine's header, variables, words, hash table
\   00020000   buffers
\              dictionary, growing up
\              heap, growing down from the end of memory

VARIABLE start-vector   VARIABLE restart-vector   VARIABLE handler   VARIABLE uncaught   \ after the magic number

$20000 RAM
INCLUDE flags.fs
$04 CONSTANT synonym-bit   \ stands for the word that its code jumps to
INCLUDE vm64/variables.fs

INSTRUCTIONS   \ docs/vm64.md says what they do
REOPEN EXIT COMPILE-ONLY COMPILED-BY exit,   REOPEN UNLOOP COMPILE-ONLY
REOPEN I COMPILE-ONLY   REOPEN I' COMPILE-ONLY   REOPEN J COMPILE-ONLY   REOPEN K COMPILE-ONLY
host-state CONSTANT STATE   in-offset CONSTANT >IN   in-block CONSTANT BLK

\ The core of the 65C816 images serves wherever this system has no instruction or word of its own.

INCLUDE vm64/kernel.fs
DEFAULTS
  INCLUDE core/basics.fs
  INCLUDE core/arithmetic.fs
  INCLUDE core/strings.fs
  INCLUDE core/output.fs
END-DEFAULTS

INCLUDE vm64/dictionary.fs
INCLUDE vm64/heap.fs
INCLUDE vm64/input.fs
INCLUDE vm64/compiler.fs
INCLUDE vm64/control.fs
INCLUDE vm64/defining.fs
INCLUDE vm64/locals.fs
INCLUDE vm64/quoting.fs
INCLUDE vm64/numbers.fs
INCLUDE vm64/interpreter.fs
INCLUDE vm64/files.fs
INCLUDE vm64/blocks.fs
INCLUDE vm64/floats.fs
INCLUDE vm64/facility.fs
INCLUDE core/calendar.fs
INCLUDE vm64/substitution.fs
INCLUDE vm64/tools.fs
DEFAULTS
  INCLUDE core/tools.fs
END-DEFAULTS

INCLUDE vm64/gforth/data.fs
INCLUDE vm64/gforth/text.fs
INCLUDE vm64/gforth/compiler.fs
INCLUDE vm64/gforth/control.fs
INCLUDE vm64/gforth/closures.fs
INCLUDE vm64/gforth/system.fs
INCLUDE vm64/gforth/interpreter.fs

start start-vector !   restart restart-vector !
SEAL latest ! buckets !
0 BUFFER: dictionary-start   dictionary-start data-space !   dictionary-start buffers-end !
