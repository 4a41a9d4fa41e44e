//! The bodies of requests and replies, which count towards the server's memory for as long as it has them.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use hyper::body::{Frame, SizeHint};
use tokio::sync::mpsc;

use crate::hosting::Charge;
use crate::serve::Server;
use crate::serve::memory::Need;
use crate::serve::refusal::Refusal;
use crate::store::Backup;

/// All of a body comes before its request joins a VM's queue, so a slow sender holds nobody up. The charge allows for
/// one copy.
pub async fn receive(server: &Server, request: Request, limit: usize) -> Result<(Vec<u8>, Charge), Refusal> {
    let (mut body, mut bytes, mut charge) = (request.into_body(), Vec::new(), server.memory.charge(0));
    if body.size_hint().lower() > limit as u64 {
        return Err(Refusal::BodySize(limit));
    } else if body.is_end_stream() {
        return Ok((bytes, charge));
    }
    let read = async {
        while let Some(frame) = poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {
            let data = frame.or(Err(Refusal::Body))?.into_data().unwrap_or_default();
            if bytes.len() + data.len() > limit {
                return Err(Refusal::BodySize(limit));
            }
            server.resize(&mut charge, 2 * (bytes.len() + data.len()), Need::Work)?;
            bytes.extend_from_slice(&data);
        }
        Ok((bytes, charge))
    };
    tokio::time::timeout(server.options.idle_timeout, read).await.unwrap_or(Err(Refusal::Idle))
}

/// Keeps its charge until the client has read it or left.
pub fn reply(bytes: Vec<u8>, mut charge: Charge) -> Bytes {
    charge.set(bytes.len());
    Bytes::from_owner(Charged { bytes, _charge: charge })
}

struct Charged {
    bytes: Vec<u8>,
    _charge: Charge,
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Reads the store as fast as the client takes it. After a failure the reply is shorter than it has said.
pub fn backup(server: Arc<Server>) -> Result<Body, Refusal> {
    const CHUNKS_IN_FLIGHT: usize = 6;
    let charge = server.claim(CHUNKS_IN_FLIGHT * Backup::CHUNK_SIZE as usize, Need::Work)?;
    let mut backup = Backup::of(&server.vms.store).map_err(crate::store::Error::from)?;
    let ((sender, chunks), size) = (mpsc::channel(1), backup.size);
    tokio::spawn(async move {
        let read = |mut backup: Backup| move |_: &_| Ok((backup.next_chunk(), backup));
        while let Ok((chunk, rest)) = server.vms.with_store(read(backup)).await {
            let chunk = chunk.inspect_err(|error| tracing::error!(%error, "a backup has failed"));
            let Some(chunk) = chunk.transpose() else { break };
            if sender.send(chunk).await.is_err() {
                break;
            }
            backup = rest;
        }
    });
    Ok(Body::new(Chunks { chunks, size, _charge: charge }))
}

struct Chunks {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    size: u64,
    _charge: Charge,
}

impl HttpBody for Chunks {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        self.chunks.poll_recv(context).map_ok(|chunk| Frame::data(chunk.into()))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.size)
    }
}
