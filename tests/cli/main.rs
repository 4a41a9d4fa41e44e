//! The command, as a shell and a person at a terminal use it.

mod blocks;
mod boards;
mod cpm;
mod crashes;
mod debugging;
mod described;
mod endings;
mod files;
mod habits;
mod images;
mod input;
mod job_control;
mod library;
mod limits;
mod manual;
mod profile;
mod prompt;
mod raw;
mod scripts;
mod standard;
mod steps;
mod support;
mod terminal;
mod warnings;
mod words;
