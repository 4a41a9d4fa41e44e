\ The ANS Forth that both kernels carry. Each file builds on the ones before it.
\
\ Besides the standard's primitives, a kernel supplies:
\
\   sp@ sp! rp@ rp!                  the stack pointers
\   divide ( ud u -- quot rem )      without a test for zero
\   find-in ( wid -- nt | 0 )        looks for the name in "wanted"
\   name>link name>flags name>xt     the fields of a header
\   header, nameless, call, enter,   the start of a word
\   literal, COMPILE, aim            its inside
\   start-code finish                told when a colon definition opens and closes
\   start-over                       empties both stacks and runs "aborted"
\   refill-other ( -- flag )         REFILL, for a source that is not the console
\   line-ended prompt                the console's manners

INCLUDE core/basics.fs
INCLUDE core/arithmetic.fs
INCLUDE core/strings.fs
INCLUDE core/exceptions.fs
INCLUDE core/output.fs
INCLUDE core/input.fs
INCLUDE core/dictionary.fs
INCLUDE core/compiler.fs
INCLUDE core/control.fs
INCLUDE core/quoting.fs
INCLUDE core/defining.fs
INCLUDE core/interpreter.fs
INCLUDE core/tools.fs
INCLUDE core/boot.fs
