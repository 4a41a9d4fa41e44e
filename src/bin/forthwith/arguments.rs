//! What the command line needs beyond its parser.

use std::ffi::OsString;
use std::path::Path;

use clap::Command;

use crate::failure::{print_error, without_control_codes};

/// The process's arguments, with a command that comes after some of its options moved before them.
pub fn command_first(definition: fn() -> Command) -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    if arguments.len() > 2 && is_option(&arguments[1]) {
        let definition = definition();
        let is_command = |&index: &usize| {
            let name = &arguments[index];
            // A source that has the name of a command still runs.
            let command = definition.find_subcommand(name).filter(|_| !Path::new(name).is_file());
            command.is_some_and(|command| are_options_of(command.clone(), &arguments[1..index]))
        };
        if let Some(index) = (2..arguments.len()).find(is_command) {
            arguments[1..=index].rotate_right(1);
        }
    }
    arguments
}

fn is_option(argument: &OsString) -> bool {
    matches!(argument.as_encoded_bytes(), [b'-', _, ..]) && argument != "--"
}

/// Whether these are all options with their values, after which another argument can come.
fn are_options_of(mut command: Command, mut arguments: &[OsString]) -> bool {
    command.build();
    while let Some(argument) = arguments.split_off_first() {
        let text = argument.to_string_lossy();
        let is_named = |option: &&clap::Arg| match text.strip_prefix("--") {
            Some(long) => option.get_long() == Some(long),
            None => text.len() == 2 && option.get_short().is_some_and(|short| text.ends_with(short)),
        };
        let values = command.get_arguments().find(is_named).and_then(clap::Arg::get_num_args);
        if !is_option(argument) || arguments.split_off(..values.map_or(0, |values| values.max_values())).is_none() {
            return false;
        }
    }
    true
}

/// Ends with the parser's message, which may quote any argument.
pub fn exit(error: &clap::Error) -> ! {
    let is_plain =
        |argument: OsString| without_control_codes(&argument.to_string_lossy()) == argument.to_string_lossy();
    if std::env::args_os().all(is_plain) || !error.use_stderr() {
        error.exit()
    }
    print_error(error.render().to_string().trim_end());
    std::process::exit(error.exit_code())
}
