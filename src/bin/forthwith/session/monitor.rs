//! What happens at a breakpoint or a watchpoint: a report, and at a terminal a conversation.

use std::io::{self, IsTerminal, Write};

use clap::{Args, ValueEnum};
use forthwith::inspect::{self, Tracing, Until, state};
use forthwith::{Error, Vm};

use super::Session;
use crate::failure::{Failure, describe_stop_at_prompt, print_error, warn};
use crate::terminal::Terminal;

const HELP: &str = "\
s, or Enter   step to the next word       stack        both stacks
n             the same, over any calls    r            the registers
i             step one instruction        m PLACE      memory at a word, $1a2b or $1a2b-$1aff
c             go on                       see PLACE    code there
q             end the run                 break PLACE, watch PLACE, clear";

#[derive(Args)]
#[command(next_help_heading = "Debugging, in the interpreter")]
pub struct DebugFlags {
    /// Show each word that the program runs on standard error, with the stack before it
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "program")]
    trace: Option<Traced>,
    /// Pause before this word, or at an address such as '$1a2b'
    #[arg(long = "break", value_name = "WORD|ADDRESS", allow_hyphen_values = true)]
    breakpoints: Vec<String>,
    /// Pause at a store to this word or its data, or to the cell at an address, or a range such as '$1a00-$1aff'
    #[arg(long, value_name = "WORD|ADDRESS", allow_hyphen_values = true)]
    watch: Vec<String>,
    /// Pause when a store damages the header of any word
    #[arg(long)]
    watch_dictionary: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Traced {
    /// The program's words, and those that they or the source name
    Program,
    /// Those of the system too
    All,
}

impl DebugFlags {
    pub fn is_any(&self) -> bool {
        self.trace.is_some() || !self.breakpoints.is_empty() || !self.watch.is_empty() || self.watch_dictionary
    }

    pub fn apply(&self, vm: &mut Vm) -> Result<(), Failure> {
        let name = self.breakpoints.iter().chain(&self.watch).find(|place| !state::is_address(place));
        if !vm.is_forth() && (name.is_some() || self.watch_dictionary) {
            return Err(Failure::usage("the image has no dictionary that is known: give an address, such as '$1a2b'"));
        }
        if self.is_any() {
            let debugger = vm.attach_debugger();
            debugger.tracing = match self.trace {
                None => Tracing::Off,
                Some(Traced::Program) => Tracing::Program,
                Some(Traced::All) => Tracing::All,
            };
            self.breakpoints.iter().for_each(|place| debugger.break_at(place));
            self.watch.iter().for_each(|place| debugger.watch(place));
            self.watch_dictionary.then(|| debugger.watch_dictionary());
        }
        Ok(())
    }
}

impl Session<'_> {
    pub(super) fn show_trace(&mut self) {
        let trace = self.vm.debugger().map(|debugger| debugger.take_trace()).unwrap_or_default();
        if !trace.is_empty() {
            self.leave_line();
            _ = io::stderr().write_all(trace.as_bytes());
        }
    }

    /// The debugger's lines do not start in the middle of one of the guest's.
    fn leave_line(&mut self) {
        if !self.ends_in_newline && super::shares_terminal() {
            self.ends_in_newline = true;
            _ = io::stderr().write_all(b"\n");
        }
    }

    /// Reports the hit that has paused the guest, if one has. Returns whether there was one.
    pub(super) fn report_hit(&mut self) -> bool {
        let Some(cause) = self.vm.debugger().and_then(|debugger| debugger.take_hit()) else { return false };
        self.leave_line();
        print_error(describe_stop_at_prompt(&cause, self.vm.debugged_position()));
        if self.vm.is_forth() {
            print_error(format_args!("  stack {}", state::stack(&self.vm)));
        }
        true
    }

    /// Lets a person look at a paused guest, until it is to go on.
    pub(super) fn converse_at_hit(&mut self) -> Result<(), Failure> {
        if !io::stdin().is_terminal() {
            return Ok(());
        }
        self.terminal()?.map(Terminal::restore);
        if !std::mem::replace(&mut self.has_had_hit, true) {
            print_error("Enter steps, c goes on, and ? lists the commands.");
        }
        let until = loop {
            let line = self.read_command()?;
            let (command, place) =
                line.trim().split_once(' ').map_or((line.trim(), ""), |(one, two)| (one, two.trim()));
            match command {
                "" | "s" | "step" => break Until::Word,
                "n" | "next" => break Until::NextWord,
                "i" => break Until::Instruction,
                "c" | "continue" => break Until::Hit,
                "q" | "quit" => return Err(Failure::program("the run was ended in the debugger")),
                _ => print_error(
                    answer(&mut self.vm, command, place).unwrap_or_else(|error| error.to_string()).trim_end(),
                ),
            }
        };
        self.vm.attach_debugger().go_on(until);
        Ok(())
    }

    /// The end of input lets the guest go on.
    fn read_command(&mut self) -> Result<String, Failure> {
        _ = io::stderr().write_all(b"(debug) ");
        loop {
            if let Some(line) = self.input.take_line() {
                return Ok(String::from_utf8_lossy(&line).into());
            } else if std::mem::take(&mut self.input.has_ended) {
                return Ok("c".into());
            }
            self.wait_for_input()?;
        }
    }

    pub(super) fn finish_debugging(&mut self) {
        self.report_hit();
        for name in self.vm.debugger().map(|debugger| debugger.unknown_names()).unwrap_or_default() {
            warn(format_args!("there was no word {name} to break at or to watch"));
        }
    }
}

fn answer(vm: &mut Vm, command: &str, place: &str) -> Result<String, Error> {
    match (command, place) {
        ("stack" | ".s", _) => return Ok(format!("stack  {}\nreturn {}", state::stack(vm), state::return_stack(vm))),
        ("r" | "registers", _) => return Ok(state::registers(vm)),
        ("clear", _) => vm.attach_debugger().clear(),
        (_, "") => return Ok(HELP.into()),
        ("m" | "memory", _) => return state::dump(vm, place),
        ("see", _) => return inspect::see(vm, place),
        ("break", _) => vm.attach_debugger().break_at(place),
        ("watch", _) => vm.attach_debugger().watch(place),
        _ => return Ok(HELP.into()),
    }
    Ok("ok".into())
}
