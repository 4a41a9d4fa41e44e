//! Tokens, exports, and keeping web pages out.

use std::process::Stdio;

use crate::server::Server;
use crate::support::{COLLAPSE_IMAGES, Folder, finish};
use crate::{CONSOLE, serve};

#[test]
fn a_token_guards_every_route_but_health_and_the_console() {
    let folder = Folder::new();
    let mut command = folder.serve_command(CONSOLE);
    command.env("FORTHWITH_TOKEN", "open sesame");
    let server = Server::spawn(command);
    let ask = |line, header| server.client().request(line, &[header], "1 .").unwrap();
    for line in ["POST /vms/a/eval", "POST /vms/a/call/DUP", "GET /vms", "DELETE /vms/a", "GET /metrics", "GET /x"] {
        for header in ["Accept: */*", "Authorization: Bearer open", "Authorization: Basic open sesame"] {
            assert!(ask(line, header).refuses(401, "token").head.contains("www-authenticate: Bearer"));
        }
    }
    ask("GET /healthz", "Accept: */*").is(200);
    assert_eq!(ask("POST /vms/a/eval", "Authorization: bearer open sesame").json()["output"], "1");

    assert_eq!(server.console().send("open\n7 .\n").rest(), "token: \r\nthis server needs its token\r\n");
    server.console().send("open sesame\r\n7 .\r\n").expect("7 ok");
}

#[test]
fn an_unsafe_or_hopeless_setup_does_not_start() {
    let folder = Folder::with("leaky.fs", ": (serve) EXECUTE ;");
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for (options, token, cause) in [
        ("--http 0", Some(" "), "FORTHWITH_TOKEN is empty"),
        ("--tcp 0 --export DUP", None, "would give them a prompt"),
        ("--http 0 --export nonesuch", None, "no word nonesuch"),
        ("--tcp 0 --entry nonesuch", None, "no word nonesuch"),
        ("--http 0 --export DUP --prelude leaky.fs", None, "cannot keep clients from"),
        ("--http 0 --entry DUP", None, "--tcp"),
        ("--http 99999", None, "expected a port"),
        (&format!("--http {}", taken.local_addr().unwrap()), None, "cannot listen on"),
    ] {
        let mut command = folder.serve_command(options);
        command.envs(token.map(|token| ("FORTHWITH_TOKEN", token))).stderr(Stdio::piped());
        finish(command.spawn().unwrap()).fails(2, cause);
    }
}

#[test]
fn exports_leave_no_way_to_run_other_code() {
    let prelude = "0 VALUE n : secret 1 [TO] n ; : show n . ; : line RDLN ; : word WORD STYPE ;";
    for image in COLLAPSE_IMAGES {
        let server = serve(prelude, &format!("--image {image} --export show --export line --export word"));
        server.request("POST /vms/a/eval", "secret").refuses(403, "eval is off");
        for word in ["secret", "SHOW", "show%20secret", "(serve)"] {
            server.call("a", word, "").refuses(403, "not exported");
        }
        // Neither keys that are left over nor the rest of a line that the word has read reach the interpreter.
        server.call("a", "show", "secret\nsecret\n").is(200);
        server.call("a", "line", "secret secret\nsecret\n").is(200);
        assert_eq!(server.call("a", "word", "first secret\nsecret\n").is(200).text(), "first");
        assert_eq!(server.call("a", "show", "").text(), "0");
    }
}

#[test]
fn with_exports_only_the_operator_lists_and_removes() {
    const LINES: [(&str, u16); 2] = [("GET /vms", 200), ("DELETE /vms/a", 204)];
    let check = |server: &Server, client: &str, operator: &str| {
        let ask = |line, header| server.client().request(line, &[header], "").unwrap();
        ask("POST /vms/a/call/HERE", client).is(200);
        for (line, status) in LINES {
            ask(line, client).refuses(403, "only the operator");
            ask(line, operator).is(status);
        }
    };
    let folder = Folder::new();
    check(&folder.serve("--export HERE"), "X-Forwarded-For: 127.0.0.1", "Accept: */*");
    for token in [None, Some("client")] {
        let mut command = folder.serve_command("--export HERE");
        command.env("FORTHWITH_ADMIN_TOKEN", "operator").envs(token.map(|token| ("FORTHWITH_TOKEN", token)));
        check(&Server::spawn(command), "Authorization: Bearer client", "Authorization: Bearer operator");
    }
}

#[test]
fn a_line_that_a_standard_system_has_refilled_is_not_interpreted() {
    for image in ["dtc816", "stc816"] {
        let server = serve(": secret 7 . ; : line REFILL DROP ;", &format!("--image {image} --export line"));
        assert_eq!(server.call("a", "line", "secret secret secret secret\nsecret\n").is(200).text(), "");
    }
}

#[test]
fn a_web_page_cannot_use_the_http_port() {
    let server = serve("", "--allow-host app.example");
    let ask = |headers: &[&str]| server.client().request("POST /vms/a/eval", headers, "1").unwrap();
    for header in
        ["Origin: https://page.example", "Origin: null", "Origin: http://localhost:3000", "Sec-Fetch-Site: cross-site"]
    {
        ask(&[header]).refuses(403, "web pages");
    }
    for header in ["Host: rebound.example:8080", "Host: localhost.rebound.example", "Host: 127.0.0.1.rebound.example"] {
        ask(&[header]).refuses(403, "Host");
        server.client().request("GET /vms", &[header], "").unwrap().is(403);
    }
    assert_eq!(server.metric("vms"), 0.0);
    for host in ["Host: 127.0.0.1:8080", "Host: [::1]:8080", "Host: LOCALHOST"] {
        ask(&[host, "Sec-Fetch-Site: none"]).is(200);
    }
    ask(&["Host: app.example", "Origin: https://app.example"]).is(200);
}

#[test]
fn a_web_page_cannot_use_the_console() {
    const REFUSAL: &str = "web pages may not use this server\r\n";
    let prompt = serve("", CONSOLE);
    let entry = serve(": echo BEGIN KEY EMIT AGAIN ;", &format!("{CONSOLE} --entry echo"));
    for opening in ["POST / HTTP/1.1\r\nHost: localhost\r\n\r\n", "GET /", "\x16\x03\x01"] {
        let request = format!("{opening}\n6 7 * .\n");
        assert!(prompt.console().send(&request).rest().ends_with(&format!("leaves.\r\n{REFUSAL}")));
        assert_eq!(entry.console().send(&request).rest(), REFUSAL);
    }
    let mut slow = prompt.console();
    slow.send("PO").expect("leaves.\r\n");
    assert_eq!(slow.send("ST / HTTP/1.1\r\n\r\n6 7 * .\n").rest(), REFUSAL);
    entry.console().send("P").expect("P");
}

#[test]
fn a_name_is_never_a_path() {
    let folder = Folder::new();
    let server = folder.serve("--state state");
    for name in ["..", "%2e%2e%2fescape", "a%00b", "a%20b", "%C3%A9", &"n".repeat(65)] {
        server.request(&format!("POST /vms/{name}/eval"), "1").refuses(400, "a VM's name");
    }
    server.output("lock", "1");
    assert_eq!([folder.path(""), folder.path("state")].map(|path| path.read_dir().unwrap().count()), [1, 3]);
    assert_eq!(folder.path("state/vms").read_dir().unwrap().count(), 1);
}
