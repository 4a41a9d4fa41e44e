//! A real server on loopback, and clients that speak to it over plain sockets.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Server {
    child: Child,
    pub http: SocketAddr,
    pub tcp: Option<SocketAddr>,
    log: Option<JoinHandle<String>>,
}

impl Server {
    /// The command is `forthwith serve` with any options but `--http`.
    pub fn spawn(command: Command) -> Self {
        Self::try_spawn(command).unwrap_or_else(|(_, log)| panic!("the server did not start: {log}"))
    }

    /// The error is the exit code and the log.
    pub fn try_spawn(mut command: Command) -> Result<Self, (Option<i32>, String)> {
        let has_console = command.get_args().any(|argument| argument == "--tcp");
        let mut child = command.args(["--http", "127.0.0.1:0"]).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut log) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        let mut next_address = || loop {
            let start = log.len();
            if stderr.read_line(&mut log).unwrap() == 0 {
                break None;
            }
            if let Some(address) = serde_json::from_str::<Value>(&log[start..]).unwrap_or_default()["address"].as_str()
            {
                break Some(address.parse().unwrap());
            }
        };
        let Some(http) = next_address() else { return Err((child.wait().unwrap().code(), log)) };
        let tcp = has_console.then(next_address).flatten();
        let log = std::thread::spawn(move || stderr.read_to_string(&mut log).map(|_| log).unwrap());
        Ok(Self { child, http, tcp, log: Some(log) })
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// The exit code and the log.
    pub fn wait(mut self) -> (Option<i32>, String) {
        (self.child.wait().unwrap().code(), self.log.take().unwrap().join().unwrap())
    }

    pub fn client(&self) -> Client {
        Client::to(self.http)
    }

    pub fn console(&self) -> Client {
        Client::to(self.tcp.unwrap())
    }

    pub fn request(&self, line: &str, body: impl AsRef<[u8]>) -> Reply {
        self.client().request(line, &[], body).unwrap()
    }

    pub fn eval(&self, vm: &str, code: &str) -> Value {
        self.request(&format!("POST /vms/{vm}/eval"), code).is(200).json()
    }

    /// What code that must succeed prints.
    #[track_caller]
    pub fn output(&self, vm: &str, code: &str) -> String {
        let result = self.eval(vm, code);
        assert_eq!(result["status"], "ok", "{result}");
        result["output"].as_str().unwrap().trim().into()
    }

    pub fn call(&self, vm: &str, word: &str, body: impl AsRef<[u8]>) -> Reply {
        self.request(&format!("POST /vms/{vm}/call/{word}"), body)
    }

    pub fn metric(&self, name: &str) -> f64 {
        let (page, start) = (self.request("GET /metrics", "").text(), format!("forthwith_{name} "));
        page.lines().find_map(|line| line.strip_prefix(&start)).map_or(0.0, |value| value.parse().unwrap())
    }

    #[track_caller]
    pub fn wait_for_metric(&self, name: &str, value: f64) {
        wait_until(|| self.metric(name) == value);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[track_caller]
pub fn wait_until(mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn to(address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).and_then(|()| stream.set_nodelay(true)).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
        self
    }

    /// Sends a request, such as `GET /vms`, without waiting for its reply.
    pub fn ask(&mut self, line: &str, headers: &[&str], body: impl AsRef<[u8]>) -> io::Result<()> {
        let has_host = headers.iter().any(|header| header.starts_with("Host:"));
        let headers = headers.iter().chain((!has_host).then_some(&"Host: localhost"));
        let headers: String = headers.map(|header| format!("{header}\r\n")).collect();
        let head = format!("{line} HTTP/1.1\r\n{headers}Content-Length: {}\r\n\r\n", body.as_ref().len());
        self.0.get_mut().write_all(&[head.as_bytes(), body.as_ref()].concat())
    }

    pub fn wait_for_reply(&mut self) {
        self.0.fill_buf().unwrap();
    }

    pub fn reply(&mut self) -> io::Result<Reply> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if self.0.read_line(&mut head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let size = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; size.unwrap_or(0)];
        self.0.read_exact(&mut body)?;
        Ok(Reply { status: head[9..12].parse().unwrap(), head, body })
    }

    pub fn request(&mut self, line: &str, headers: &[&str], body: impl AsRef<[u8]>) -> io::Result<Reply> {
        self.ask(line, headers, body).and_then(|()| self.reply())
    }

    /// Reads up to the end of this text, and returns all that came.
    #[track_caller]
    pub fn expect(&mut self, text: impl AsRef<[u8]>) -> String {
        let (mut seen, mut byte) = (Vec::new(), [0]);
        while !seen.ends_with(text.as_ref()) {
            assert!(self.0.read_exact(&mut byte).is_ok(), "only this came: {:?}", String::from_utf8_lossy(&seen));
            seen.extend(byte);
        }
        String::from_utf8_lossy(&seen).into()
    }

    /// The last byte is TCP's urgent one.
    pub fn send_urgent(&mut self, bytes: &[u8]) -> &mut Self {
        socket2::SockRef::from(self.0.get_ref()).send_out_of_band(bytes).unwrap();
        self
    }

    pub fn end_input(&mut self) -> &mut Self {
        self.0.get_ref().shutdown(Shutdown::Write).unwrap();
        self
    }

    /// All that comes until the server closes the connection.
    pub fn rest(&mut self) -> String {
        let mut rest = Vec::new();
        self.0.read_to_end(&mut rest).unwrap();
        String::from_utf8_lossy(&rest).into()
    }
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    #[track_caller]
    pub fn refuses(self, status: u16, cause: &str) -> Self {
        assert!(self.json()["error"].as_str().is_some_and(|error| error.contains(cause)), "{}", self.text());
        self.is(status)
    }
}
