//! Accepts connections, within the limit, and closes them without losing the last words.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use socket2::SockRef;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tracing::{info, warn};

use super::memory::Need;
use super::metrics::{CONNECTIONS, Gauge};
use super::refusal::Refusal;
use super::{STORE_THREADS, Server, Stopping, console, http};
use crate::failure::Failure;

const BACKLOG: u32 = 4096;
/// How many clients are told at one time that there is no room. Any more are just disconnected.
const MOST_TURNED_AWAY: usize = 64;
/// Those, the store's, the block file and the runtime's own.
const OTHER_FILES: u64 = (MOST_TURNED_AWAY + 3 * STORE_THREADS + 32) as u64;
const LINGER: Duration = Duration::from_secs(1);

static TURNED_AWAY: Gauge = Gauge::new();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Http,
    Console,
}

pub struct Listener {
    protocol: Protocol,
    socket: TcpListener,
}

impl Listener {
    pub fn bind(protocol: Protocol, address: SocketAddr) -> Result<Self, Failure> {
        let listen = || {
            let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(true)?;
            // Telnet's Synch has an urgent byte, without which its command would take the next key instead.
            SockRef::from(&socket).set_out_of_band_inline(protocol == Protocol::Console)?;
            socket.bind(address)?;
            Ok((socket.local_addr()?, socket.listen(BACKLOG)?))
        };
        let failure = |error: std::io::Error| Failure::usage(format_args!("cannot listen on {address}: {error}"));
        let (address, socket) = listen().map_err(failure)?;
        info!(protocol = if protocol == Protocol::Http { "http" } else { "tcp" }, %address, "listening");
        Ok(Self { protocol, socket })
    }

    pub async fn accept_all(self, server: Arc<Server>, limit: usize, mut stopping: Stopping) {
        let (protocol, routes) = (self.protocol, http::routes(Arc::clone(&server)));
        while let Some(mut stream) = self.accept(&mut stopping).await {
            let size = if protocol == Protocol::Http { http::CONNECTION_SIZE } else { console::CONNECTION_SIZE };
            let counted = CONNECTIONS.add_within(limit).ok_or(Refusal::Connections(limit));
            let counted = match counted.and_then(|counted| Ok((counted, server.claim(size, Need::Connection)?))) {
                Ok(counted) => counted,
                Err(refusal) => {
                    turn_away(stream, protocol, &refusal);
                    continue;
                }
            };
            let (server, routes, stopping) = (Arc::clone(&server), routes.clone(), stopping.clone());
            tokio::spawn(async move {
                // The server waits for `stopping` to be dropped, which must not be before the connection is closed.
                match protocol {
                    Protocol::Http => {
                        http::converse(&mut stream, routes, server.options.idle_timeout, stopping.clone()).await
                    }
                    Protocol::Console => console::converse(&mut stream, &server, stopping.clone()).await,
                }
                close(stream).await;
                drop(counted);
            });
        }
    }

    async fn accept(&self, stopping: &mut Stopping) -> Option<TcpStream> {
        loop {
            let accepted = tokio::select! {
                accepted = self.socket.accept() => accepted,
                _ = stopping.changed() => return None,
            };
            match accepted {
                Ok((stream, _)) => {
                    // Only a connection that is already gone refuses.
                    _ = stream.set_nodelay(true);
                    return Some(stream);
                }
                Err(error) => {
                    warn!(%error, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }
}

fn turn_away(mut stream: TcpStream, protocol: Protocol, refusal: &Refusal) {
    let words = match protocol {
        Protocol::Http => http::unavailable(refusal),
        Protocol::Console => format!("{}\r\n", refusal.announce()),
    };
    let Some(counted) = TURNED_AWAY.add_within(MOST_TURNED_AWAY) else { return };
    tokio::spawn(async move {
        _ = stream.write_all(words.as_bytes()).await;
        close(stream).await;
        drop(counted);
    });
}

/// Closing with input unread resets the connection, and the client may then never see the last of the output.
async fn close(mut stream: TcpStream) {
    _ = stream.shutdown().await;
    _ = tokio::time::timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}

/// Raises the limit on open files, and returns how many of the connections then fit.
pub fn make_room_for(connections: usize) -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let (had, wanted) = (current.unwrap_or(u64::MAX), OTHER_FILES.saturating_add(connections as u64));
    let raised = wanted.min(maximum.unwrap_or(u64::MAX));
    let is_raised = raised > had && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum }).is_ok();
    let files = if is_raised { raised } else { had };
    if files >= wanted {
        return connections;
    }
    let connections = files.saturating_sub(OTHER_FILES).max(1);
    warn!(files, connections, "the limit on open files lowers the limit on connections");
    connections as usize
}
