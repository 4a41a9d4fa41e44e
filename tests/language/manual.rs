//! The manual and the dictionary name the same words.

use std::collections::BTreeSet;

use crate::command::setups;

const MANUAL: &str = include_str!("../../docs/language.md");

/// The words in the first column of every table of words.
fn documented() -> BTreeSet<String> {
    let tables = MANUAL.split("\n\n").filter(|paragraph| paragraph.starts_with("| Words |"));
    let first_cells = tables.flat_map(str::lines).filter_map(|row| row.strip_prefix("| `")?.split("` |").next());
    first_cells.flat_map(|cell| cell.split("` `")).map(|word| word.replace("\\|", "|")).collect()
}

#[test]
fn the_manual_lists_every_public_word() {
    let list_words = ": all CURRENT BEGIN ?DUP WHILE DUP (name) STYPE SPC> (previous) REPEAT ; all";
    let documented = documented();
    let is_internal = |word: &str| word.starts_with('(') && word.ends_with(')') && !documented.contains(word);
    let names = setups().next().unwrap().output(&["-e", list_words], "");
    let public: BTreeSet<_> =
        names.split_whitespace().skip(1).filter(|word| !is_internal(word)).map(Into::into).collect();
    assert_eq!(public.symmetric_difference(&documented).collect::<Vec<_>>(), [""; 0]);
}
