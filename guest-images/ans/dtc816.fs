\ dtc816: a direct-threaded ANS Forth with 32-bit cells, for the gosxb machine.
\
\   00:0000   scratch and the IP          20:0000   this image, which is never written to
\   00:0020   system variables, buffers   21:0000   heap
\   00:1000   data stack                  81:0000   dictionary, up to the end of memory
\   00:4000   return stack

DIRECT-THREADED
$200000 ORG

$1000 CONSTANT data-stack      $1ffc CONSTANT empty-data-stack
$4000 CONSTANT return-stack    $7eff CONSTANT empty-return-stack
$0100 CONSTANT buffers
$210000 CONSTANT heap-start     $810000 CONSTANT heap-end
$ff0000 CONSTANT dictionary-end
$1000000 CONSTANT scratch-end

ASSEMBLE
  jmp start
END-CODE
INCLUDE descriptor.fs

INCLUDE flags.fs
INCLUDE bounds.fs
INCLUDE dtc816/engine.fs
INCLUDE variables.fs
INCLUDE dtc816/stacks.fs
INCLUDE dtc816/arithmetic.fs
INCLUDE dtc816/memory.fs
INCLUDE dtc816/console.fs
INCLUDE dtc816/compiler.fs
INCLUDE core.fs
INCLUDE dtc816/heap.fs
INCLUDE dtc816/files.fs
INCLUDE dtc816/including.fs
INCLUDE core/calendar.fs
INCLUDE dtc816/gforth.fs

SEAL CONSTANT newest-header
$810000 CONSTANT dictionary-start
