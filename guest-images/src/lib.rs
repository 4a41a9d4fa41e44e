//! Forthwith's built-in Forth systems, cross-compiled at build time.
