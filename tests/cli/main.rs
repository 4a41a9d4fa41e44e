//! The command, as a shell and a person at a terminal use it.

mod blocks;
mod files;
mod images;
mod library;
mod manual;
mod prompt;
mod raw;
mod scripts;
mod standard;
mod support;
