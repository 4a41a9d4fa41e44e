//! `--allow-origin`, and the example page in a real browser.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;

use crate::server::Server;
use crate::support::Folder;

const PAGE: &str = include_str!("../../examples/service/key-value.html");
const ALLOWED: &str = "Origin: https://app.example";

fn key_value_store(options: &str, token: Option<&str>) -> Server {
    let folder = Folder::with("prelude.fs", include_str!("../../examples/service/key-value.fs"));
    let mut command = folder.serve_command(&format!("--prelude prelude.fs --export put --export get {options}"));
    command.envs(token.map(|token| ("FORTHWITH_TOKEN", token)));
    Server::spawn(command)
}

#[test]
fn only_a_named_origin_may_read_replies() {
    let server = key_value_store("--allow-origin HTTPS://App.Example:443/", Some("secret"));
    let ask = |line, headers: &[&str]| server.client().request(line, headers, "key value").unwrap();
    let (preflight, token) = ("Access-Control-Request-Method: POST", "Authorization: Bearer secret");
    assert!(ask("OPTIONS /vms/a/call/put", &[ALLOWED, preflight]).is(204).head.contains("authorization"));
    for (headers, status) in [(&[ALLOWED, token][..], 200), (&[ALLOWED], 401)] {
        let head = ask("POST /vms/a/call/put", headers).is(status).head;
        assert!(head.contains("access-control-allow-origin: https://app.example\r") && head.contains("vary: origin"));
    }
    for other in ["Origin: http://app.example", "Origin: https://app.example:8443", "Origin: null"] {
        for line in ["OPTIONS /vms/a/call/put", "POST /vms/a/call/put"] {
            assert!(!ask(line, &[other, preflight, token]).refuses(403, "web pages").head.contains("access-control"));
        }
    }
    ask("DELETE /vms/a", &[ALLOWED, token]).refuses(403, "only the operator");
    for origin in ["*", "null", "app.example", "https://app.example/page", "https://*.example"] {
        Folder::new().run(&["serve", "--allow-origin", origin]).fails(2, "expected a scheme");
    }
}

/// Answers every request with the page.
fn host(listener: TcpListener, page: String) {
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().take(10) {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let head = "HTTP/1.1 200 OK\r\ncontent-type: text/html\r\nconnection: close";
            _ = write!(stream, "{head}\r\ncontent-length: {}\r\n\r\n{page}", page.len());
        }
    });
}

/// What the page shows after each of a few clicks.
fn click_through(listener: TcpListener, server: &Server) -> String {
    let clicks = format!(
        r#"<script type="module">
        const {{ vm, token, key, value, answer }} = form.elements, shown = [];
        [vm.value, token.value, value.value] = ["http://{}/vms/shop", "secret", "<b>blue</b>"];
        for (const [word, name] of [["put", "colour"], ["get", "colour"], ["get", "size"]]) {{
            key.value = name;
            form.querySelector(`button[value=${{word}}]`).click();
            await new Promise(done => new MutationObserver(done).observe(answer, {{ childList: true }}));
            shown.push(answer.textContent.split("\n")[0]);
        }}
        document.title = shown.join("|");
        </script>"#,
        server.http
    );
    let (address, profile) = (listener.local_addr().unwrap(), Folder::new());
    host(listener, [PAGE, &clicks].concat());
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]);
    browser.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    browser.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", profile.path("").display()));
    browser.args(["--virtual-time-budget=10000", "--dump-dom", &format!("http://{address}/")]);
    let page = String::from_utf8(browser.output().expect("Chromium should be installed").stdout).unwrap();
    page.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0.into()
}

#[test]
#[ignore = "needs Chromium, on the path or named by CHROMIUM"]
fn the_example_page_works_from_its_origin_and_no_other() {
    let [own, other] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let server = key_value_store(&format!("--allow-origin http://{}", own.local_addr().unwrap()), Some("secret"));
    assert_eq!(click_through(other, &server).matches("does not allow this page's origin").count(), 3);
    assert_eq!(click_through(own, &server), "Done.|&lt;b&gt;blue&lt;/b&gt;|Error: call:1: no such key");
}
