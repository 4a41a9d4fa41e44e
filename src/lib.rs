//! A JIT-compiling Forth runtime.
