//! Imports run one way: no two modules that lie side by side depend on each other, directly or through others.
//!
//! This holds among the top modules of the library and of the command, and among the folders inside any of them. A
//! module may use what its parent defines.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The names from a crate's root to a module or an item.
type ItemPath = Vec<String>;

/// A crate, as the paths that each of its files mentions.
#[derive(Default)]
struct Crate {
    mentions: BTreeMap<ItemPath, Vec<ItemPath>>,
    folders: BTreeSet<ItemPath>,
}

impl Crate {
    fn read(root: &Path) -> Self {
        let mut this = Self::default();
        this.read_folder(root, &[]);
        this
    }

    fn read_folder(&mut self, folder: &Path, module: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let child = [module, &[name.into()]].concat();
            if path.is_dir() && name != "bin" {
                self.read_folder(&path, &child);
                self.folders.insert(child);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let own = if ["mod", "lib", "main"].contains(&name) { module } else { &child };
                self.add_file(own, &fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn add_file(&mut self, module: &[String], text: &str) {
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: Vec<_> = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        let code = code.join("\n");
        let (mut tokens, mut paths) = (&tokens(&code)[..], Vec::new());
        while !tokens.is_empty() {
            read_tree(&mut tokens, module.to_vec(), &mut paths);
        }
        paths.retain(|path| path.split_last().is_some_and(|(_, parent)| parent != module));
        self.mentions.insert(module.into(), paths);
    }

    /// The module that defines what a path names, past any re-export.
    fn home(&self, path: &[String]) -> ItemPath {
        let known = (0..=path.len()).rfind(|&length| self.mentions.contains_key(&path[..length])).unwrap();
        let (module, item) = (&path[..known], path.get(known));
        let is_in_child = |other: &&ItemPath| {
            let child = other.get(..=known).filter(|child| child.starts_with(module));
            other.len() > known + 1 && other.last() == item && child.is_some_and(|it| self.mentions.contains_key(it))
        };
        self.mentions[module].iter().find(is_in_child).map_or_else(|| module.into(), |export| self.home(export))
    }

    /// The modules that lie on a circle, or between two.
    fn circles(&self) -> BTreeSet<String> {
        let mut edges = BTreeSet::new();
        for (user, paths) in &self.mentions {
            for used in paths.iter().map(|path| self.home(path)) {
                let Some(depth) = user.iter().zip(&used).position(|(a, b)| a != b) else { continue };
                let pair = [&user[..=depth], &used[..=depth]];
                if depth == 0 || pair.iter().all(|module| self.folders.contains(*module)) {
                    edges.insert(pair.map(|module| module.join("::")));
                }
            }
        }
        loop {
            let [users, used] = [0, 1].map(|end| edges.iter().map(|edge| edge[end].clone()).collect::<BTreeSet<_>>());
            if edges.extract_if(.., |[from, to]| !used.contains(from) || !users.contains(to)).count() == 0 {
                return users;
            }
        }
    }
}

/// Names, `::`, and every other visible character alone.
fn tokens(mut code: &str) -> Vec<&str> {
    std::iter::from_fn(|| {
        code = code.trim_start();
        let name = code.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(code.len());
        let size = if code.starts_with("::") { 2 } else { name.max(code.chars().next()?.len_utf8()) };
        let token;
        (token, code) = code.split_at(size);
        Some(token)
    })
    .collect()
}

/// Reads a path that goes on from `path`, with any braces in it. Any other token counts as a name in the same module.
fn read_tree(tokens: &mut &[&str], mut path: ItemPath, paths: &mut Vec<ItemPath>) {
    match *tokens.split_off_first().unwrap() {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        name => path.push(name.into()),
    }
    match **tokens {
        ["::", "{", ref rest @ ..] => {
            *tokens = rest;
            while tokens[0] != "}" {
                read_tree(tokens, path.clone(), paths);
            }
            *tokens = &tokens[1..];
        }
        ["::", ref rest @ ..] => {
            *tokens = rest;
            read_tree(tokens, path, paths);
        }
        _ => paths.push(path),
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for root in ["src", "src/bin/forthwith"] {
        let circles = Crate::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root)).circles();
        assert!(circles.is_empty(), "in {root}, these import each other: {circles:?}");
    }
}

#[test]
fn a_circle_is_found_through_braces_and_re_exports() {
    let mut example = Crate::default();
    example.add_file(&[], "pub use c::{C, D};");
    example.add_file(&["a".into()], "use crate::{\n  b::{self, B},\n};");
    example.add_file(&["b".into()], "fn b() { super::D::new() }");
    example.add_file(&["c".into()], "// use crate::a::A;");
    example.add_file(&["d".into()], "use crate::a::A;");
    assert!(example.circles().is_empty());
    example.add_file(&["c".into(), "inner".into()], "use super::super::a::A;");
    assert_eq!(Vec::from_iter(example.circles()), ["a", "b", "c"]);
}
