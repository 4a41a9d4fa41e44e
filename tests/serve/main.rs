//! `forthwith serve`, driven over sockets.

mod access;
mod bounds;
mod browser;
mod compiler;
mod console;
mod damage;
mod limits;
mod operating;
mod requests;
mod server;
#[path = "../batch/setups.rs"]
mod setups;
mod store;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use std::process::Command;

use server::Server;
use support::Folder;

const LOOP: &str = ": forever BEGIN AGAIN ; forever";
const CONSOLE: &str = "--tcp 127.0.0.1:0";
const STORED: &str = "--prelude prelude.fs --state state";

impl Folder {
    fn serve_command(&self, options: &str) -> Command {
        let mut command = self.command(&["serve"]);
        command.args(options.split_whitespace()).env_remove("FORTHWITH_TOKEN").env_remove("FORTHWITH_ADMIN_TOKEN");
        command
    }

    fn serve(&self, options: &str) -> Server {
        Server::spawn(self.serve_command(options))
    }
}

fn serve(prelude: &str, options: &str) -> Server {
    Folder::with("prelude.fs", prelude).serve(&format!("--prelude prelude.fs {options}"))
}
