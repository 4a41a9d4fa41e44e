//! The language of the built-in images, tested through the command on each image and in each tier.

mod arithmetic;
mod blocks;
mod command;
mod console;
mod errors;
mod manual;
mod programs;
