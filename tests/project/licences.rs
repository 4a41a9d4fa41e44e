//! Every crate that is linked into the command has a licence that we accept, and its notices are given.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const NOTICES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/THIRD-PARTY-NOTICES.txt");
/// Fixed, so that the file is the same whichever host writes it.
const PLATFORM: &str = "x86_64-unknown-linux-gnu";

/// Where a crate offers a choice, we take the first of these. The first two ask for no more than `LICENSE-APACHE`.
const ACCEPTED: [&str; 8] = [
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "MIT",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "ISC",
    "Zlib",
    "Unicode-3.0",
];
/// Licences that put conditions on a crate's source. Each must also be explained in the README.
const ACCEPTED_FOR_ONE: [(&str, &str); 1] = [("inferno", "CDDL-1.0")];

const INTRODUCTION: &str = "\
These crates are linked into the forthwith command on x86-64 Linux, unmodified. Cargo.lock has their versions, and
`cargo vendor` fetches their exact source. Where a crate offers a choice of licences, the one that we take is listed.

The text of Apache-2.0 is in LICENSE-APACHE. The LLVM exception only waives some of its conditions. The notices and the
licences of all other crates follow the list.

This file is written by: cargo test --test project -- --ignored write_notices
";

/// The licences that we take, from an SPDX expression that is a series of choices.
fn choose<'a>(name: &str, expression: &'a str) -> Option<Vec<&'a str>> {
    let rank = |licence: &str| {
        let usual = ACCEPTED.iter().position(|&accepted| accepted == licence);
        usual.or(ACCEPTED_FOR_ONE.contains(&(name, licence)).then_some(ACCEPTED.len()))
    };
    let best = |choice: &'a str| {
        let choice = choice.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(choice);
        // Older crates write a slash for OR.
        let offers = choice.split(" OR ").flat_map(|offer| offer.split('/')).map(str::trim);
        let ranked = offers.filter_map(|offer| Some((rank(offer)?, offer)));
        ranked.min().map(|(_, offer)| offer).filter(|_| !choice.contains(['(', ')']))
    };
    expression.split(" AND ").map(best).collect()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

/// Other people's packages, less those that only run at build time or in tests.
fn linked_packages() -> Vec<Value> {
    let arguments = ["metadata", "--locked", "--format-version", "1", "--filter-platform", PLATFORM];
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let with_id = |list, id| items(list).find(|item| text(&item["id"]) == id).unwrap();

    let (mut linked, mut queue) = (BTreeMap::new(), vec![text(&metadata["resolve"]["root"])]);
    while let Some(id) = queue.pop() {
        let package = with_id(&metadata["packages"], id);
        let is_macro = items(&package["targets"]).any(|target| target["kind"][0] == "proc-macro");
        if !is_macro && linked.insert(id, package).is_none() {
            let is_normal = |dependency: &&Value| items(&dependency["dep_kinds"]).any(|kind| kind["kind"].is_null());
            let dependencies = items(&with_id(&metadata["resolve"]["nodes"], id)["deps"]).filter(is_normal);
            queue.extend(dependencies.map(|dependency| text(&dependency["pkg"])));
        }
    }
    linked.into_values().filter(|package| !package["source"].is_null()).cloned().collect()
}

/// The texts of a package's files whose names start in one of these ways, but for a copy of the Apache licence.
fn files(package: &Value, starts: &[&str]) -> Vec<String> {
    let folder = Path::new(text(&package["manifest_path"])).parent().unwrap();
    let is_wanted = |name: &str| starts.iter().any(|start| name.starts_with(start)) && !name.contains("APACHE");
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let wanted = entries.filter(|entry| is_wanted(&entry.file_name().to_string_lossy().to_uppercase()));
    let tidy = |text: String| text.trim().lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    wanted.map(|entry| tidy(fs::read_to_string(entry.path()).unwrap())).collect()
}

fn notices() -> String {
    let (mut list, mut owners) = (BTreeSet::new(), BTreeMap::<String, BTreeSet<String>>::new());
    for package in linked_packages() {
        let (name, expression) = (text(&package["name"]), text(&package["license"]));
        let licences = choose(name, expression).unwrap_or_else(|| panic!("{name} is under `{expression}`"));
        let line = format!("{name:40} {:32} {}", licences.join(" AND "), text(&package["repository"]));
        list.insert(format!("{}\n", line.trim_end()));

        let mut texts = files(&package, &["NOTICE"]);
        if !licences.iter().all(|licence| licence.starts_with("Apache-2.0")) {
            let own = files(&package, &["LICEN", "COPYING", "COPYRIGHT"]);
            assert!(!own.is_empty(), "{name} has no licence file");
            texts.extend(own);
        }
        texts.into_iter().for_each(|text| _ = owners.entry(text).or_default().insert(name.into()));
    }
    let rule = "=".repeat(80);
    let section = |(text, names)| format!("\n{rule}\n{}\n{rule}\n\n{text}", Vec::from_iter(names).join(", "));
    let sections: BTreeSet<String> = owners.into_iter().map(section).collect();
    [format!("{INTRODUCTION}\n")].into_iter().chain(list).chain(sections).collect()
}

#[test]
#[ignore = "may fetch the sources of dependencies"]
fn notices_are_complete() {
    let is_current = fs::read_to_string(NOTICES).unwrap() == notices();
    assert!(is_current, "the dependencies have changed: cargo test --test project -- --ignored write_notices");
}

#[test]
#[ignore = "changes the source tree"]
fn write_notices() {
    fs::write(NOTICES, notices()).unwrap();
}

#[test]
fn only_accepted_licences_are_chosen() {
    for (expression, chosen) in [
        ("MIT OR Apache-2.0", Some(vec!["Apache-2.0"])),
        ("GPL-3.0-only / MIT", Some(vec!["MIT"])),
        ("(Apache-2.0 OR MIT) AND BSD-3-Clause", Some(vec!["Apache-2.0", "BSD-3-Clause"])),
        ("MIT AND GPL-3.0-only", None),
        ("(MIT OR ISC AND Zlib) AND MIT", None),
        ("CDDL-1.0", None),
        ("", None),
    ] {
        assert_eq!(choose("example", expression), chosen, "{expression}");
    }
}
