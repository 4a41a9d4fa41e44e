//! `forthwith words` and `forthwith see`.

use clap::Args;
use forthwith::inspect::{self, Listing, Purpose};
use forthwith::{Engine, Error, Word};

use crate::failure::Failure;
use crate::output::write_out;
use crate::session::{Program, Session, raw};

#[derive(Args)]
pub struct Words {
    /// Print a JSON array, with each word's address and whether it is immediate
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    program: Program,
}

#[derive(Args)]
pub struct See {
    /// The word's name, an address such as '$1a2b', or a range such as '$1a00-$1aff'
    #[arg(allow_hyphen_values = true)]
    word: String,
    /// Also show the IR of its compiled code: the compiler's own, then Cranelift's
    #[arg(long)]
    ir: bool,
    /// Also show the host's machine code
    #[arg(long)]
    asm: bool,
    #[command(flatten)]
    program: Program,
}

impl Words {
    pub fn execute(self) -> Result<(), Failure> {
        after_running(&self.program, self.program.guest.engine(Purpose::Running), true, |session| {
            let words = session.vm.words()?;
            let object = |Word { name, address, is_immediate, .. }: &Word| serde_json::json!({ "name": name, "address": address, "immediate": is_immediate });
            write_out(
                match self.json {
                    true => format!("{}\n", serde_json::Value::from_iter(words.iter().map(object))),
                    false => words.iter().map(|word| word.name.replace(char::is_control, "\u{fffd}") + "\n").collect(),
                }
                .as_bytes(),
            )
        })
    }
}

impl See {
    pub fn execute(self) -> Result<(), Failure> {
        let (options, shows_code) = (&self.program.guest, self.ir || self.asm);
        let engine = options.engine(if shows_code { Purpose::Listing } else { Purpose::Running });
        after_running(&self.program, engine, !inspect::state::is_address(&self.word), |session| {
            write_out(inspect::see(&session.vm, &self.word)?.as_bytes())?;
            if shows_code { self.show_code(session) } else { Ok(()) }
        })
    }

    fn show_code(&self, session: &mut Session) -> Result<(), Failure> {
        let listings = inspect::listings(&mut session.vm, &self.word, self.program.guest.debug_jit)?;
        for Listing { heading, text } in &listings {
            let parts = [
                (self.ir, "IR", &text.ir),
                (self.ir, "Cranelift IR", &text.cranelift_ir),
                (self.asm, "Host code", &text.assembly),
            ];
            for (is_wanted, kind, text) in parts {
                if is_wanted {
                    write_out(format!("\n{kind} of {heading}\n{}\n", text.trim_end()).as_bytes())?;
                }
            }
        }
        Ok(())
    }
}

/// Looks at a guest that has booted and run the program, whose output goes to standard error.
fn after_running(
    program: &Program,
    engine: Engine,
    needs_words: bool,
    look: impl FnOnce(&mut Session) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut session = Session::with_engine(&program.guest, engine)?;
    if !session.vm.is_forth() && needs_words {
        return Err(Failure::usage(
            "the image is not a Forth system whose dictionary is known: \
             a machine file can describe it with `[forth.console]` and `[forth.dictionary]`",
        ));
    }
    session.prints_to_stderr = true;
    let has_run = match session.vm.is_forth() && (needs_words || !matches!(session.vm.words(), Err(Error::NoPrompt))) {
        true => session.boot().and_then(|()| program.evaluate(&mut session)).map(drop),
        false if program.names_no_source() => Ok(()),
        false => raw::run(&mut session, program, false),
    };
    let outcome = has_run.and_then(|()| {
        session.start_line()?;
        session.clock.pause();
        look(&mut session)
    });
    session.finish(outcome)
}
