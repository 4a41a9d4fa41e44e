//! The routes.

use std::sync::Arc;

use axum::Router;
use axum::body::{Bytes, HttpBody};
use axum::extract::{DefaultBodyLimit, FromRequest, Path, Request, State};
use axum::http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use forthwith::Source;

use super::JSON;
use crate::hosting::{Program, Verdict};
use crate::serve::refusal::Refusal;
use crate::serve::{Server, call_of, metrics};

const HEALTH: &str = "/healthz";
const TEXT: &str = "text/plain; charset=utf-8";

type Shared = State<Arc<Server>>;

pub fn routes(server: Arc<Server>) -> Router {
    Router::new()
        .route("/vms/{name}/eval", post(eval))
        .route("/vms/{name}/call/{*word}", post(call))
        .route("/vms/{name}", delete(remove))
        .route("/vms", get(list))
        .route("/metrics", get(show_metrics))
        .route(HEALTH, get(async || "ok\n"))
        .fallback(async || Refusal::Missing("route"))
        .layer(middleware::from_fn_with_state(Arc::clone(&server), guard))
        .with_state(server)
}

async fn guard(State(server): Shared, request: Request, next: Next) -> Response {
    let (access, headers, is_open) = (&server.access, request.headers(), request.uri().path() == HEALTH);
    let admission =
        access.check_site(headers).and_then(|()| if is_open { Ok(()) } else { access.check_bearer(headers) });
    let mut response = match admission {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    // Whatever a guest has printed, a browser is not to take it for a page.
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

async fn eval(State(server): Shared, Path(name): Path<String>, request: Request) -> Result<Response, Refusal> {
    if !server.options.exports.is_empty() {
        return Err(Refusal::Eval);
    }
    let program = Program { sources: vec![Source::new("eval", body(&server, request).await?)], input: Vec::new() };
    let outcome = server.vms.lease(&name).await?.eval(program, &server).await?;
    Ok((JSON, outcome.to_json(&name)).into_response())
}

async fn call(
    State(server): Shared,
    Path((name, word)): Path<(String, String)>,
    request: Request,
) -> Result<Response, Refusal> {
    let exports = &server.options.exports;
    if !exports.is_empty() && !exports.contains(&word) {
        return Err(Refusal::NotExported);
    }
    let source = call_of(&word).ok_or(Refusal::Missing("word"))?;
    let program = Program { sources: vec![source], input: body(&server, request).await?.into() };
    let outcome = server.vms.lease(&name).await?.call(&word, program, &server).await?;
    let status = match outcome.verdict {
        Verdict::Ok => {
            let kind = if str::from_utf8(&outcome.output).is_ok() { TEXT } else { "application/octet-stream" };
            return Ok(([(CONTENT_TYPE, HeaderValue::from_static(kind))], outcome.output).into_response());
        }
        Verdict::Failed | Verdict::Error | Verdict::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
        Verdict::Timeout | Verdict::Limit => StatusCode::SERVICE_UNAVAILABLE,
    };
    Ok((status, JSON, outcome.to_json(&name)).into_response())
}

async fn remove(State(server): Shared, Path(name): Path<String>, headers: HeaderMap) -> Result<StatusCode, Refusal> {
    server.access.check_admin(&headers)?;
    server.vms.remove(&name).await.map(|()| StatusCode::NO_CONTENT)
}

async fn list(State(server): Shared, headers: HeaderMap) -> Result<impl IntoResponse, Refusal> {
    server.access.check_admin(&headers)?;
    Ok((JSON, format!("{}\n", serde_json::json!({"vms": server.vms.names()}))))
}

async fn show_metrics(State(server): Shared) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics::render(&server))
}

/// All of the body comes before the request joins its VM's queue, so a slow sender holds nobody up.
async fn body(server: &Server, mut request: Request) -> Result<Bytes, Refusal> {
    let too_large = Refusal::BodySize(server.options.max_body);
    if request.body().size_hint().lower() > server.options.max_body as u64 {
        return Err(too_large);
    } else if request.body().is_end_stream() {
        return Ok(Bytes::new());
    }
    DefaultBodyLimit::max(server.options.max_body).apply(&mut request);
    match tokio::time::timeout(server.options.idle_timeout, Bytes::from_request(request, &())).await {
        Ok(Ok(body)) => Ok(body),
        Ok(Err(rejection)) if rejection.status() == StatusCode::PAYLOAD_TOO_LARGE => Err(too_large),
        Ok(Err(_)) => Err(Refusal::Body),
        Err(_) => Err(Refusal::Idle),
    }
}
