//! A console's connection: keys and lines in, text out.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::time::timeout;

use super::Ending;
use super::telnet::{Decoder, ESCAPE};
use crate::hosting::Charge;
use crate::serve::Server;
use crate::serve::memory::Need;
use crate::serve::refusal::Refusal;

const CHUNK: usize = 4096;
/// How long first bytes that could be a browser's wait for more. A person's single key then goes through.
const HESITATION: Duration = Duration::from_millis(300);

pub struct Wire<'a> {
    stream: &'a TcpStream,
    server: &'a Server,
    /// For the newest line: as it came, and as the VM has it.
    line: Charge,
    decoder: Decoder,
    /// The first bytes, until they are known not to be a browser's.
    opening: Option<Vec<u8>>,
    has_ended: bool,
    is_mid_line: bool,
}

impl<'a> Wire<'a> {
    pub fn new(stream: &'a TcpStream, server: &'a Server) -> Self {
        let (decoder, opening) = (Decoder::default(), Some(Vec::new()));
        Self { stream, server, line: server.memory.charge(0), decoder, opening, has_ended: false, is_mid_line: false }
    }

    /// The next line without its end. `None` after the last.
    pub async fn line(&mut self, longest: usize) -> Result<Option<Vec<u8>>, Ending> {
        let mut searched = 0;
        loop {
            let keys = &mut self.decoder.keys;
            let end = keys.range(searched..).position(|&key| key == b'\n').map(|found| searched + found);
            searched = end.unwrap_or(keys.len());
            self.server.resize(&mut self.line, 3 * searched, Need::Work)?;
            if searched > longest {
                return Err(Refusal::BodySize(longest).into());
            } else if end.is_some() || (self.has_ended && !keys.is_empty()) {
                let line = keys.drain(..searched).collect();
                keys.pop_front();
                keys.shrink_to(2 * keys.len());
                // Ctrl-C with nothing running is not meant for this line.
                self.decoder.is_interrupted = false;
                return Ok(Some(line));
            } else if self.has_ended {
                return Ok(None);
            }
            self.wait(self.server.options.idle_timeout).await?.then_some(()).ok_or(Refusal::Idle)?;
        }
    }

    /// Up to `most` keys. There are none at the end of input, or after Ctrl-C.
    pub async fn keys(&mut self, most: usize) -> Result<Vec<u8>, Ending> {
        while self.decoder.keys.is_empty() && !self.has_ended && !self.decoder.is_interrupted {
            if self.opening.as_ref().is_none_or(Vec::is_empty) {
                self.wait(self.server.options.idle_timeout).await?.then_some(()).ok_or(Refusal::Idle)?;
            } else if !self.wait(HESITATION).await? {
                self.pass_opening();
            }
        }
        let keys = &mut self.decoder.keys;
        Ok(keys.drain(..most.min(keys.len())).collect())
    }

    /// Whether [`keys`](Self::keys) would not have to wait.
    pub fn has_keys(&self) -> bool {
        !self.decoder.keys.is_empty() || self.has_ended
    }

    /// Whether the user has pressed Ctrl-C since the last call, which also drops what was typed ahead.
    pub async fn take_interrupt(&mut self) -> Result<bool, Ending> {
        if self.decoder.keys.len() < CHUNK && !self.has_ended {
            self.receive().await?;
        }
        let is_interrupted = std::mem::take(&mut self.decoder.is_interrupted);
        if is_interrupted {
            self.decoder.keys.clear();
        }
        Ok(is_interrupted)
    }

    /// Whether the client stays silent for this long.
    pub async fn is_silent_for(&self, time: Duration) -> bool {
        let is_drained = self.decoder.keys.is_empty() && !self.has_ended;
        is_drained && timeout(time, self.stream.peek(&mut [0])).await.is_err()
    }

    /// Returns whether anything came in time.
    async fn wait(&mut self, patience: Duration) -> Result<bool, Ending> {
        match timeout(patience, self.stream.readable()).await {
            Ok(_) => self.receive().await.map(|()| true),
            Err(_) => Ok(false),
        }
    }

    fn pass_opening(&mut self) {
        self.decoder.feed(&self.opening.take().unwrap_or_default());
    }

    /// Takes in what has arrived, without waiting for more.
    async fn receive(&mut self) -> Result<(), Ending> {
        self.decode_arrivals()?;
        // A client that never pauses must not keep this thread to itself.
        tokio::task::coop::consume_budget().await;
        let replies = std::mem::take(&mut self.decoder.replies);
        Ok(self.write(&replies).await?)
    }

    fn decode_arrivals(&mut self) -> Result<(), Ending> {
        let mut chunk = [0; CHUNK];
        let bytes = match self.stream.try_read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            size => &chunk[..size?],
        };
        self.has_ended = bytes.is_empty();
        let Some(opening) = &mut self.opening else {
            self.decoder.feed(bytes);
            return Ok(());
        };
        opening.extend(bytes);
        match is_browser(opening) {
            Some(true) => return Err(Refusal::CrossSite.into()),
            None if !self.has_ended => {}
            _ => self.pass_opening(),
        }
        Ok(())
    }

    /// Sends a guest's text, with the CR LF that a terminal needs.
    pub async fn print(&mut self, text: &[u8]) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(text.len() + 2);
        for &byte in text {
            match byte {
                b'\n' if bytes.last() != Some(&b'\r') => bytes.push(b'\r'),
                ESCAPE if self.decoder.is_telnet => bytes.push(ESCAPE),
                _ => {}
            }
            bytes.push(byte);
        }
        self.is_mid_line = text.last().map_or(self.is_mid_line, |&last| last != b'\n');
        self.write(&bytes).await
    }

    /// Sends the server's own words, on a line of their own.
    pub async fn say(&mut self, line: &str) -> io::Result<()> {
        self.print(format!("{}{line}\n", if self.is_mid_line { "\n" } else { "" }).as_bytes()).await
    }

    async fn write(&self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.stream.try_write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    timeout(self.server.options.idle_timeout, self.stream.writable()).await??;
                }
                size => bytes = &bytes[size?..],
            }
        }
        Ok(())
    }
}

/// Whether a connection's first bytes are a browser's. `None` until there are enough to tell.
fn is_browser(start: &[u8]) -> Option<bool> {
    const TLS: &[u8] = b"\x16\x03";
    /// A page can open a connection to a relay for its video calls.
    const STUN: &[u8] = b"\0";
    const OPENINGS: [&[u8]; 9] =
        [b"GET /", b"HEAD /", b"POST /", b"PUT /", b"DELETE /", b"PATCH /", b"OPTIONS /", TLS, STUN];
    if OPENINGS.iter().any(|opening| start.starts_with(opening)) {
        return Some(true);
    }
    OPENINGS.iter().all(|opening| !opening.starts_with(start)).then_some(false)
}
