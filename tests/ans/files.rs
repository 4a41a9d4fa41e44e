//! The files of `dtc816`, which it reaches through the device `host-calls`.

use std::time::SystemTime;

use forthwith::{Engine, FileAccess, Image, Machine, Tier, Vm};
use tempfile::TempDir;

fn vm(tier: Tier, folder: &TempDir) -> Vm {
    let mut vm = Vm::new(&Engine::new(tier), &Image::builtin("dtc816").unwrap()).unwrap();
    vm.set_files(&FileAccess::within([folder.path().join("box")]).unwrap());
    vm
}

/// Has the folder `box` with these files, and `secret.fs` beside it.
fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("box/sub")).unwrap();
    for (name, text) in files.iter().chain(&[("../secret.fs", "1 .")]) {
        std::fs::write(folder.path().join("box").join(name), text).unwrap();
    }
    folder
}

#[track_caller]
fn output(vm: &mut Vm, source: &str) -> String {
    String::from_utf8(vm.eval(source).unwrap_or_else(|error| panic!("{source}: {error}"))).unwrap()
}

#[track_caller]
fn fails(vm: &mut Vm, source: &str, message: &str) {
    let error = vm.eval(source).unwrap_err().to_string();
    assert!(error.contains(message), "{source}: {error}");
}

#[test]
fn each_word_of_file_access_works() {
    for tier in [Tier::Interp, Tier::Jit] {
        let source = [include_str!("check.fs"), include_str!("files.fs"), "summary"].concat();
        let folder = folder(&[("test.fs", &source)]);
        let passed = format!("\n{} passed", include_str!("files.fs").matches("T{ ").count());
        assert_eq!(output(&mut vm(tier, &folder), "INCLUDE test.fs"), passed);
    }
}

#[test]
fn an_error_names_the_innermost_file_and_its_line() {
    let files =
        [("sub/a.fs", "\u{feff}1\r\nINCLUDE b.fs"), ("sub/b.fs", "\n\n2 nonesuch"), ("long.fs", &"1".repeat(1025))];
    let folder = folder(&[&files[..], &[("catches.fs", "S\" sub/b.fs\" ' INCLUDED CATCH other")]].concat());
    let vm = &mut vm(Tier::Interp, &folder);
    fails(vm, "INCLUDE sub/a.fs", " b.fs:3: nonesuch? word not found");
    fails(vm, "INCLUDE catches.fs", " catches.fs:1: other? word not found");
    fails(vm, "INCLUDE long.fs", " long.fs:1: line or string too long");
    fails(vm, "INCLUDE none.fs", "none.fs? no such file");
    assert_eq!(output(vm, "SOURCE-ID . DEPTH ."), "0 0 ");
}

#[test]
fn no_file_is_reached_outside_the_folder_or_without_one() {
    let folder = folder(&[]);
    let secret = folder.path().join("secret.fs").display().to_string();
    let mut without = Vm::new(&Engine::default(), &Image::builtin("dtc816").unwrap()).unwrap();
    for vm in [&mut vm(Tier::Interp, &folder), &mut without] {
        for name in ["../secret.fs", &secret] {
            for action in ["INCLUDED", "W/O CREATE-FILE THROW", "DELETE-FILE THROW", "S\" got\" RENAME-FILE THROW"] {
                fails(vm, &format!("S\" {name}\" {action}"), "permission denied");
            }
        }
    }
    assert_eq!(std::fs::read(secret).unwrap(), b"1 .");
}

#[test]
fn a_file_from_before_a_snapshot_is_not_open_after_it() {
    let folder = folder(&[("a", "text")]);
    let vm = &mut vm(Tier::Interp, &folder);
    output(vm, ": a S\" a\" R/O OPEN-FILE THROW ;  a CONSTANT old");
    let snapshot = vm.snapshot().unwrap();
    vm.restore(&snapshot).unwrap();
    fails(vm, "a DROP old FILE-SIZE", "the file is not open");
}

#[test]
fn the_time_is_the_hosts() {
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros();
    let (before, time) = (now(), output(&mut vm(Tier::Interp, &folder(&[])), "UTIME D."));
    assert!((before..=now()).contains(&time.trim().parse().unwrap()));
}

#[test]
fn a_machine_without_the_device_says_so() {
    let folder = folder(&[]);
    let (path, device) = (folder.path().join("m.toml"), "[[device]]\nkind = \"host-calls\"\naddress = 0x7f10\n");
    std::fs::write(&path, include_str!("../../runtime/machines/gosxb.toml").replace(device, "")).unwrap();
    let image = Image::builtin_on("dtc816", &Machine::open(path).unwrap()).unwrap();
    fails(&mut Vm::new(&Engine::default(), &image).unwrap(), "INCLUDE a.fs", "no host-calls device");
}
