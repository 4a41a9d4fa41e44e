//! Files are a capability: nothing reaches one outside `--dir`, and only the user's own run of `ans` any without it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::symlink;

use serde_json::{Value, json};

use crate::support::Folder;

const DENIED: &str = "Permission denied";

/// `secret.txt` lies beside the folder `box`, which has `own.txt` and links to both.
fn folder() -> Folder {
    let folder = Folder::with("secret.txt", "1 .");
    std::fs::create_dir_all(folder.path("box/sub")).unwrap();
    folder.write("box/own.txt", "2 .");
    symlink("own.txt", folder.path("box/inward")).unwrap();
    symlink("../secret.txt", folder.path("box/outward")).unwrap();
    symlink(folder.path("secret.txt"), folder.path("box/absolute")).unwrap();
    symlink("..", folder.path("box/up")).unwrap();
    folder
}

/// Each thing that a program can do with a name.
fn uses(name: &str) -> Vec<String> {
    let actions = ["INCLUDED", "SLURP-FILE", "W/O OPEN-FILE THROW", "R/W CREATE-FILE THROW", "FILE-STATUS THROW"];
    actions.map(|action| format!("S\" {name}\" {action}")).into()
}

/// Programs that must fail with `--dir box`.
fn escapes(folder: &Folder) -> Vec<String> {
    let whole = |name| folder.path(name).display().to_string();
    let paths =
        ["../secret.txt", "sub/../../secret.txt", "up/secret.txt", &whole("secret.txt"), &whole("box/../secret.txt")];
    let changes = |name: &str| {
        let renames = [format!("S\" {name}\" S\" got\""), format!("S\" own.txt\" S\" {name}\"")];
        let changes = renames.map(|names| names + " RENAME-FILE THROW").into_iter();
        changes.chain([format!("S\" {name}\" DELETE-FILE THROW")])
    };
    let reads = paths.into_iter().chain(["outward", "absolute", "../new.txt"]).flat_map(uses);
    reads.chain(paths.into_iter().flat_map(changes)).collect()
}

fn assert_untouched(folder: &Folder) {
    assert_eq!((folder.read("secret.txt"), folder.read("box/own.txt")), (b"1 .".into(), b"2 .".into()));
    assert!(!folder.path("new.txt").exists() && !folder.path("box/got").exists());
}

fn batch(folder: &Folder, options: &[&str], programs: &[String]) -> Vec<Value> {
    folder
        .write("jobs.jsonl", programs.iter().map(|code| format!("{}\n", json!({ "code": code }))).collect::<String>());
    let results = folder.run(&[&["batch", "--image", "ans", "jobs.jsonl"], options].concat()).text();
    results.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn serve(folder: &Folder, options: &[&str], programs: &[String]) -> Vec<Value> {
    let mut server = folder.spawn(&[&["serve", "--image", "ans", "--http", "127.0.0.1:0"], options].concat());
    let mut log = BufReader::new(server.stderr.take().unwrap()).lines().map(Result::unwrap);
    let address = |line: String| Some(serde_json::from_str::<Value>(&line).ok()?["address"].as_str()?.to_owned());
    let address = log.find_map(address).expect("the server starts");
    let evaluate = |code: &String| {
        let (mut stream, mut reply) = (TcpStream::connect(&address)?, String::new());
        let head = format!("Host: {address}\r\nConnection: close\r\nContent-Length: {}", code.len());
        write!(stream, "POST /vms/a/eval HTTP/1.1\r\n{head}\r\n\r\n{code}")?;
        stream.read_to_string(&mut reply).map(|_| reply)
    };
    let replies: Vec<_> = programs.iter().map(evaluate).collect();
    server.kill().and_then(|()| server.wait()).unwrap();
    replies
        .into_iter()
        .map(|reply| serde_json::from_str(reply.unwrap().split_once("\r\n\r\n").unwrap().1).unwrap())
        .collect()
}

type Host = fn(&Folder, &[&str], &[String]) -> Vec<Value>;

fn assert_denied(host: Host, folder: &Folder, options: &[&str], programs: &[String]) {
    let results = host(folder, options, programs);
    assert_eq!(results.len(), programs.len());
    for (program, result) in programs.iter().zip(results) {
        assert!(result["error"].as_str().is_some_and(|error| error.contains(DENIED)), "{program}: {result}");
    }
    assert_untouched(folder);
}

#[test]
fn a_job_or_request_reaches_no_file_outside_its_folder() {
    for host in [batch as Host, serve] {
        let folder = folder();
        assert_denied(host, &folder, &["--dir", "box"], &escapes(&folder));
        let whole = folder.path("box/own.txt");
        let inside = format!("INCLUDE own.txt INCLUDE sub/../inward INCLUDE {} -1 S\" PATH\" GETENV", whole.display());
        let result = &host(&folder, &["--dir", "box"], &[inside])[0];
        assert_eq!((&result["output"], &result["stack"]), (&json!("2 2 2 "), &json!([u64::MAX, 0, 0])));
    }
}

#[test]
fn a_job_or_request_reaches_no_file_without_a_folder() {
    for host in [batch as Host, serve] {
        let folder = folder();
        assert_denied(host, &folder, &[], &[uses("secret.txt"), uses("box/own.txt"), escapes(&folder)].concat());
    }
}

#[test]
fn only_a_direct_run_of_the_built_in_image_has_the_users_files() {
    let (folder, include) = (folder(), "INCLUDE secret.txt");
    folder.ans(&["-e", include, "-e", "S\" XDG_STATE_HOME\" GETENV NIP 0> ."]).prints("1 -1 ");
    folder.ans(&["--sandbox", "-e", include]).fails(1, DENIED);
    folder.ans(&["--dir", "box", "-e", "INCLUDE ../secret.txt"]).fails(1, DENIED);
    folder.ans(&["--dir", "box", "-e", "S\" sub\" R/O OPEN-FILE THROW"]).fails(1, DENIED);
    folder.ans(&["--dir", "nowhere"]).fails(2, "nowhere: No such file");
    let whole = format!("INCLUDE own.txt INCLUDE {}", folder.path("secret.txt").display());
    folder.ans(&["--dir", "box", "--dir", ".", "-e", &whole]).prints("2 1 ");

    folder.ans(&["-e", "", "--save", "s.snap"]).prints("");
    folder.run(&["--image", "s.snap", "-e", include]).fails(1, DENIED);
    folder.write("copy.bin", forthwith_guest_images::ANS);
    folder.run(&["--image", "copy.bin", "-e", include]).fails(1, DENIED);
}
