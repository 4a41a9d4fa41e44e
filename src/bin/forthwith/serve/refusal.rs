//! Every reason not to run a request, with its status and message.

use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use thiserror::Error;

use super::access::ADMIN_TOKEN_VARIABLE;
use super::metrics;
use crate::store;

#[derive(Debug, Error)]
pub enum Refusal {
    #[error("a VM's name has 1 to 64 letters, digits, dots, dashes and underscores, and does not start with a dot")]
    Name,
    #[error("the body is incomplete or malformed")]
    Body,
    #[error("the path is not UTF-8")]
    Path,
    #[error("the query can have `save` and `restore`, once each")]
    Query,
    #[error("the body is not a sound archive of a VM: {0}")]
    Archive(String),
    #[error("this route does not take that method")]
    Method,
    #[error("the VM has no change left to undo")]
    NoChange,
    #[error("this server needs its token")]
    Token,
    #[error("web pages may not use this server")]
    CrossSite,
    #[error("the Host header is not a name of this server; --allow-host adds one")]
    Host,
    #[error("eval is off, because this server exports words")]
    Eval,
    #[error("that word is not exported")]
    NotExported,
    #[error("only the operator may do this, with the server's {ADMIN_TOKEN_VARIABLE}")]
    NotAdmin,
    #[error("there is no such {0}")]
    Missing(&'static str),
    #[error("nothing came for too long")]
    Idle,
    #[error("the limit for a body or line is {0} bytes")]
    BodySize(usize),
    #[error("{0} requests are waiting for this VM already")]
    Queue(usize),
    #[error("the server has its limit of {0} VMs")]
    Vms(usize),
    #[error("the server has its limit of {0} connections")]
    Connections(usize),
    #[error("the server has its limit of {0} bytes of memory")]
    Memory(usize),
    #[error("the store has its limit of {0} bytes")]
    StoreSize(usize),
    #[error("the server is stopping")]
    Stopping,
    /// The causes of these three are for the log, not for the client.
    #[error("the stored VM is damaged; the operator can salvage, replace or remove it")]
    Damaged,
    #[error("the server's store has failed")]
    Store,
    #[error("an internal error stopped the request")]
    Internal,
}

impl Refusal {
    /// The status, and the label in the metrics.
    fn kind(&self) -> (StatusCode, &'static str) {
        match self {
            Self::Name | Self::Body | Self::Path | Self::Query | Self::Archive(_) => {
                (StatusCode::BAD_REQUEST, "malformed")
            }
            Self::Method => (StatusCode::METHOD_NOT_ALLOWED, "method"),
            Self::NoChange => (StatusCode::CONFLICT, "undo"),
            Self::Token => (StatusCode::UNAUTHORIZED, "token"),
            Self::CrossSite | Self::Host => (StatusCode::FORBIDDEN, "browser"),
            Self::Eval | Self::NotExported => (StatusCode::FORBIDDEN, "export"),
            Self::NotAdmin => (StatusCode::FORBIDDEN, "admin"),
            Self::Missing(_) => (StatusCode::NOT_FOUND, "missing"),
            Self::Idle => (StatusCode::REQUEST_TIMEOUT, "idle"),
            Self::BodySize(_) => (StatusCode::PAYLOAD_TOO_LARGE, "body"),
            Self::Queue(_) => (StatusCode::TOO_MANY_REQUESTS, "queue"),
            Self::Vms(_) => (StatusCode::SERVICE_UNAVAILABLE, "vms"),
            Self::Connections(_) => (StatusCode::SERVICE_UNAVAILABLE, "connections"),
            Self::Memory(_) => (StatusCode::SERVICE_UNAVAILABLE, "memory"),
            Self::StoreSize(_) => (StatusCode::SERVICE_UNAVAILABLE, "store_size"),
            Self::Damaged => (StatusCode::INTERNAL_SERVER_ERROR, "damaged"),
            Self::Stopping => (StatusCode::SERVICE_UNAVAILABLE, "stopping"),
            Self::Store => (StatusCode::SERVICE_UNAVAILABLE, "store"),
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        }
    }

    /// Logs and counts it, and returns the message for the client.
    pub fn announce(&self) -> String {
        let reason = self.kind().1;
        tracing::debug!(reason, "refused");
        metrics::count_refusal(reason);
        self.to_string()
    }

    pub fn announce_as_json(&self) -> String {
        format!("{}\n", serde_json::json!({"error": self.announce()}))
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = self.kind().0;
        let mut response = (status, super::http::JSON, self.announce_as_json()).into_response();
        let advice = match status {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            _ => None,
        };
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl From<store::Error> for Refusal {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Full(limit) => Self::StoreSize(limit),
            store::Error::Damaged(_) => Self::Damaged,
            _ => {
                tracing::error!(%error, "the store has failed");
                Self::Store
            }
        }
    }
}

impl From<forthwith::Error> for Refusal {
    fn from(error: forthwith::Error) -> Self {
        tracing::error!(%error, "a VM cannot run");
        Self::Internal
    }
}
