\ stc816: a subroutine-threaded ANS Forth with 16-bit cells, for the w65c265sxb machine. It lives in bank 0.
\
\   0000   scratch and system variables   1000   return stack
\   0400   data stack                     1800   this image: code, then headers
\   0840   buffers                               dictionary, up to the chip's registers at DF00

SUBROUTINE-THREADED

$0400 CONSTANT data-stack      $07fc CONSTANT empty-data-stack
$1000 CONSTANT return-stack    $17ff CONSTANT empty-return-stack
$0840 CONSTANT buffers
$1800 CONSTANT image-start
$db00 CONSTANT dictionary-end
$df00 CONSTANT scratch-end

\ The machine loads us in the middle of memory. Moving down leaves the dictionary one large piece.

$5000 CONSTANT load-address
load-address ORG
ASSEMBLE
  jmp mover
END-CODE
INCLUDE descriptor.fs
HERE CONSTANT loaded-image
image-start ORG

INCLUDE flags.fs
INCLUDE bounds.fs
INCLUDE stc816/engine.fs
INCLUDE variables.fs
INCLUDE stc816/stacks.fs
INCLUDE stc816/arithmetic.fs
INCLUDE stc816/memory.fs
INCLUDE stc816/console.fs
INCLUDE stc816/compiler.fs
INCLUDE core.fs

SEAL CONSTANT newest-header
HERE CONSTANT dictionary-start

\ This comes last, where the move does not reach.

HERE image-start - loaded-image + ORG
ASSEMBLE
mover:
  clc | xce | rep #$30
  ldx #loaded-image | ldy #image-start | lda #dictionary-start - image-start - 1
  mvn 0
  jmp start
END-CODE
