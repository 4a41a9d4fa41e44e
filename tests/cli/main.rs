//! The command, as a shell and a person at a terminal use it.

mod blocks;
mod files;
mod images;
mod library;
mod manual;
mod profile;
mod prompt;
mod raw;
mod scripts;
mod standard;
mod support;
mod words;
