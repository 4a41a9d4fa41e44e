//! Rules that the project's own files must keep.

mod imports;
mod licences;
