//! HTTP connections.

mod bodies;
mod guard;
mod routes;

use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::http::HeaderName;
use axum::http::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
pub use routes::routes;
use tokio::net::TcpStream;
use tokio_io_timeout::TimeoutStream;

use super::Stopping;
use super::refusal::Refusal;

pub const JSON: [(HeaderName, &str); 1] = [(CONTENT_TYPE, "application/json")];
const LARGEST_HEAD: usize = 64 << 10;
/// What a connection takes at most, apart from its bodies.
pub const CONNECTION_SIZE: usize = LARGEST_HEAD + (24 << 10);

pub async fn converse(stream: &mut TcpStream, routes: Router, idle_timeout: Duration, mut stopping: Stopping) {
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(idle_timeout));
    let stream = pin!(stream);
    let mut builder = http1::Builder::new();
    // A client that has closed its own half, as `nc` does, still gets its answer.
    builder.timer(TokioTimer::new()).header_read_timeout(idle_timeout).max_buf_size(LARGEST_HEAD).half_close(true);
    // A reply is not to be copied into a buffer that the memory budget does not know of.
    builder.writev(true);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes)));
    let ending = tokio::select! {
        ending = connection.as_mut() => ending,
        _ = stopping.changed() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = ending {
        tracing::debug!(%error, "connection ended");
    }
}

/// The whole response for a connection that is not even read.
pub fn unavailable(refusal: &Refusal) -> String {
    let body = refusal.announce_as_json();
    let headers = "content-type: application/json\r\nretry-after: 1\r\nconnection: close";
    format!("HTTP/1.1 503 Service Unavailable\r\n{headers}\r\ncontent-length: {}\r\n\r\n{body}", body.len())
}
