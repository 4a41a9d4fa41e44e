//! Booted Forth systems, for a target to damage.

use std::sync::LazyLock;
use std::{env, fs};

use forthwith::{Engine, Image, Snapshot, Tier, Vm};

/// Definitions that every one of these Forths takes. Liara knows only lower case.
const PROGRAM: &str = "CREATE TABLE 1 , 2 ,\n: ONE DUP IF 300 + ELSE .\" none\" THEN ;\n: TWO BEGIN ONE 1- DUP UNTIL ;";

/// The built-in images, then each file in the folder that `FORTHWITH_IMAGES` names, with a few words of their own.
pub static SNAPSHOTS: LazyLock<Vec<Snapshot>> = LazyLock::new(|| {
    let folder = env::var_os("FORTHWITH_IMAGES").map(|folder| fs::read_dir(folder).expect("the folder is readable"));
    let mut paths: Vec<_> = folder.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let images = Image::builtin_names().map(Image::builtin).chain(paths.iter().map(|path| Image::open(path, None)));
    let boot = |image: Result<Image, _>| {
        let mut vm = Vm::new(&Engine::new(Tier::Interp), &image?)?;
        vm.eval(PROGRAM).or_else(|_| vm.eval(&*PROGRAM.to_lowercase()))?;
        vm.snapshot()
    };
    images.map(boot).collect::<Result<_, _>>().expect("each image boots")
});
