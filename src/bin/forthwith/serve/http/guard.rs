//! What every request and response passes through.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_METHOD, VARY, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::routes::HEALTH;
use crate::serve::Server;

/// What a browser is told that an allowed page may send.
const PREFLIGHT: [(HeaderName, &str); 3] = [
    (ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, PUT, DELETE"),
    (ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type"),
    (ACCESS_CONTROL_MAX_AGE, "600"),
];

pub async fn guard(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    let (access, headers) = (&server.access, request.headers());
    let origin = access.allowed_origin(headers).cloned();
    // A browser sends no token when it asks what a page may do.
    let is_preflight =
        origin.is_some() && request.method() == Method::OPTIONS && headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD);
    let is_open = is_preflight || request.uri().path() == HEALTH;
    let admission =
        access.check_site(headers).and_then(|()| if is_open { Ok(()) } else { access.check_bearer(headers) });
    let mut response = match admission {
        Ok(()) if is_preflight => (StatusCode::NO_CONTENT, PREFLIGHT).into_response(),
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let headers = response.headers_mut();
    // Whatever a guest has printed, a browser is not to take it for a page.
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if !server.options.allowed_origins.is_empty() {
        headers.insert(VARY, HeaderValue::from_static("origin"));
    }
    if let Some(origin) = origin {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("retry-after"));
    }
    response
}
