//! Shell completions and man pages.

use crate::support::{Folder, run};

#[test]
fn completions_know_the_options_of_subcommands() {
    for shell in ["bash", "zsh", "fish"] {
        let script = run(&["completions", shell]).text();
        assert!(script.contains("max-queue") && script.contains("unpack"), "{shell}");
    }
}

#[test]
fn each_command_has_a_man_page() {
    let folder = Folder::new();
    folder.run(&["man", "--out", "man/man1"]).prints("");
    let page = |name: &str| String::from_utf8(folder.read(&format!("man/man1/{name}.1"))).unwrap();
    run(&["man"]).prints(&page("forthwith"));
    assert!(page("forthwith").contains("EXIT STATUS") && page("forthwith-batch").contains("resume"));
}
