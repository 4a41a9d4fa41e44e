\ The core: everything above the native words, and the same on every machine.

INCLUDE core/basics.fs
INCLUDE core/output.fs
INCLUDE core/input.fs
INCLUDE core/dictionary.fs
INCLUDE core/contexts.fs
INCLUDE core/interpreter.fs
INCLUDE core/compiler.fs
INCLUDE core/control.fs
INCLUDE core/defining.fs
INCLUDE core/hal.fs
INCLUDE core/blocks.fs
INCLUDE core/tools.fs
INCLUDE core/boot.fs
