\ cos: a Forth in the dialect of Collapse OS, for the portable machine cvm-2021.
\
\ The files read in order, and nothing is used before it is explained. A stack comment shows what a word takes and
\ leaves, top last: n a number, u a count, a an address, c a character, f a flag, w a word, sa sl a string.
\ Names in parentheses are the kernel's own tools, and programs should not need them.

INCLUDE layout.fs
INCLUDE cvm/natives.fs
INCLUDE core.fs
INCLUDE seal.fs
