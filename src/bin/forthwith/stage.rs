//! `forthwith stage`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::Args;
use forthwith::inspect::Purpose;

use crate::failure::{Failure, warn};
use crate::options::GuestOptions;
use crate::output::write_out;
use crate::session::Session;
use crate::session::raw::{type_input, type_keys, type_load};

#[derive(Args)]
pub struct Stage {
    /// The block file, as upstream's stage takes it; it comes before --blocks
    #[arg(value_name = "BLOCKS")]
    block_file: Option<PathBuf>,
    /// Write the binary even after an error in the source, as upstream's stage does
    #[arg(long)]
    keep_going: bool,
    #[command(flatten)]
    guest: GuestOptions,
}

impl Stage {
    pub fn execute(mut self) -> Result<(), Failure> {
        self.guest.blocks = self.block_file.take().or(self.guest.blocks);
        if io::stdout().is_terminal() {
            return Err(Failure::usage("stage writes a binary on standard output: redirect it to a file"));
        }
        let mut session = Session::with_engine(&self.guest, self.guest.engine(Purpose::LongRun))?;
        session.prints_to_stderr = true;
        let outcome = self.stage(&mut session);
        session.finish(outcome)
    }

    fn stage(&self, session: &mut Session) -> Result<(), Failure> {
        type_load(session, &self.guest);
        type_input(session)?;
        session.vm.close_input_to_stage()?;
        type_keys(session, b"")?;
        session.start_line()?;
        match session.vm.first_raw_error() {
            Some(error) if self.keep_going => warn(format_args!("the guest reported an error: {error}")),
            Some(error) => {
                return Err(Failure::program(format_args!("nothing was staged: the guest reported an error: {error}")));
            }
            None => {}
        }
        write_out(session.vm.staged()?)
    }
}
