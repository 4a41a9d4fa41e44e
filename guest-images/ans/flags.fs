\ The flags in a word's header. The two kernels lay headers out differently, but agree on these bits.

$80 CONSTANT immediate-bit      \ runs even while compiling
$40 CONSTANT compile-only-bit   \ makes no sense outside a definition
$20 CONSTANT protected-bit      \ built in, so FORGET refuses it
$10 CONSTANT opener-bit         \ outside a definition, opens a temporary one
$08 CONSTANT smudged-bit        \ unfinished, so no search finds it
