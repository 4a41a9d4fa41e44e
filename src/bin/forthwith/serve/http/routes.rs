//! The routes.

use std::sync::Arc;

use axum::Router;
use axum::extract::rejection::QueryRejection;
use axum::extract::{FromRequestParts, Path, Query, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::middleware;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use forthwith::Source;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::guard::guard;
use super::{JSON, bodies};
use crate::hosting::{Program, Verdict};
use crate::serve::refusal::Refusal;
use crate::serve::vms::Answer;
use crate::serve::{Server, call_of, metrics};

pub const HEALTH: &str = "/healthz";
const TEXT: [(HeaderName, &str); 1] = [(CONTENT_TYPE, "text/plain; charset=utf-8")];
const BINARY: [(HeaderName, &str); 1] = [(CONTENT_TYPE, "application/octet-stream")];

type Shared = State<Arc<Server>>;
type Reply = Result<Response, Refusal>;

/// The parts of a path, with a refusal of our own for one that is not UTF-8.
struct Names<T>(T);

/// Admits only a client who may run and see more than the exports.
struct Operator;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UpgradeWords {
    save: Option<String>,
    restore: Option<String>,
}

pub fn routes(server: Arc<Server>) -> Router {
    Router::new()
        .route("/vms/{name}/eval", post(eval))
        .route("/vms/{name}/call/{*word}", post(call))
        .route("/vms/{name}/upgrade", post(upgrade))
        .route("/vms/{name}/undo", post(undo))
        .route("/vms/{name}/clear-stack", post(clear_stack))
        .route("/vms/{name}/archive", get(archive).put(replace))
        .route("/vms/{name}", get(describe).delete(remove))
        .route("/vms", get(list))
        .route("/backup", get(backup))
        .route("/metrics", get(show_metrics))
        .route(HEALTH, get(health))
        .method_not_allowed_fallback(async || Refusal::Method)
        .fallback(async || Refusal::Missing("route"))
        .layer(middleware::from_fn_with_state(Arc::clone(&server), guard))
        .with_state(server)
}

async fn eval(State(server): Shared, Names(name): Names<String>, request: Request) -> Reply {
    if !server.access.may_run_anything(request.headers()) {
        return Err(Refusal::Eval);
    }
    let (body, _charge) = bodies::receive(&server, request, server.options.max_body).await?;
    let program = Program { sources: vec![Source::new("eval", body)], input: Vec::new() };
    Ok(result(StatusCode::OK, server.vms.lease(&name).await?.eval(program, &server).await?, &name))
}

async fn call(State(server): Shared, Names((name, word)): Names<(String, String)>, request: Request) -> Reply {
    if !server.options.exports.contains(&word) && !server.access.may_run_anything(request.headers()) {
        return Err(Refusal::NotExported);
    }
    let source = call_of(&word).ok_or(Refusal::Missing("word"))?;
    let (input, _charge) = bodies::receive(&server, request, server.options.max_body).await?;
    let program = Program { sources: vec![source], input };
    let answer = server.vms.lease(&name).await?.call(&word, program, &server).await?;
    if answer.outcome.verdict != Verdict::Ok {
        return Ok(result(status_of(&answer), answer, &name));
    }
    let kind = if str::from_utf8(&answer.outcome.output).is_ok() { TEXT } else { BINARY };
    Ok((kind, bodies::reply(answer.outcome.output, answer.charge)).into_response())
}

async fn upgrade(
    State(server): Shared,
    _: Operator,
    Names(name): Names<String>,
    words: Result<Query<UpgradeWords>, QueryRejection>,
) -> Reply {
    let Query(UpgradeWords { save, restore }) = words.or(Err(Refusal::Query))?;
    let answer = server.vms.lease_existing(&name).await?.upgrade(save.as_deref(), restore.as_deref(), &server).await?;
    Ok(result(status_of(&answer), answer, &name))
}

async fn undo(State(server): Shared, _: Operator, Names(name): Names<String>) -> Reply {
    server.vms.lease_existing(&name).await?.undo(&server).await.map(json)
}

async fn clear_stack(State(server): Shared, _: Operator, Names(name): Names<String>) -> Reply {
    server.vms.lease_existing(&name).await?.clear_stack(&server).await.map(json)
}

async fn describe(State(server): Shared, _: Operator, Names(name): Names<String>) -> Reply {
    server.vms.lease_existing(&name).await?.describe(&server).await.map(json)
}

async fn archive(State(server): Shared, _: Operator, Names(name): Names<String>) -> Reply {
    let (archive, charge) = server.vms.lease_existing(&name).await?.archive(&server).await?;
    Ok((BINARY, bodies::reply(archive, charge)).into_response())
}

async fn replace(State(server): Shared, _: Operator, Names(name): Names<String>, request: Request) -> Reply {
    let (archive, _charge) = bodies::receive(&server, request, server.options.max_memory).await?;
    server.vms.lease(&name).await?.replace(archive, &server).await.map(json)
}

async fn backup(State(server): Shared, _: Operator) -> Reply {
    Ok((BINARY, bodies::backup(server)?).into_response())
}

async fn remove(State(server): Shared, Names(name): Names<String>, headers: HeaderMap) -> Result<StatusCode, Refusal> {
    server.access.check_admin(&headers)?;
    server.vms.lease_existing(&name).await?.remove(&server).await.map(|()| StatusCode::NO_CONTENT)
}

async fn list(State(server): Shared, headers: HeaderMap) -> Reply {
    server.access.check_admin(&headers)?;
    let names = server.vms.store.names();
    Ok(json(serde_json::json!({"vms": names.iter().map(|name| &**name).collect::<Vec<_>>()})))
}

async fn show_metrics(State(server): Shared) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics::render(&server))
}

/// A server that has been taken out of service gets no request that could show its disk to work again, so this tries.
async fn health(State(server): Shared) -> Result<&'static str, Refusal> {
    if server.vms.store.last_write_failed() {
        server.vms.with_store(|store| store.try_writing().or(Err(Refusal::Store))).await?;
    }
    Ok("ok\n")
}

fn status_of(answer: &Answer) -> StatusCode {
    match answer.outcome.verdict {
        Verdict::Ok => StatusCode::OK,
        Verdict::Failed | Verdict::Error | Verdict::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
        Verdict::Timeout | Verdict::Limit => StatusCode::SERVICE_UNAVAILABLE,
    }
}

fn result(status: StatusCode, Answer { outcome, charge }: Answer, name: &str) -> Response {
    (status, JSON, bodies::reply(outcome.to_json(name), charge)).into_response()
}

fn json(value: impl Serialize) -> Response {
    (JSON, serde_json::to_string(&value).expect("strings and numbers are always valid JSON") + "\n").into_response()
}

impl<T: DeserializeOwned + Send> FromRequestParts<Arc<Server>> for Names<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Refusal> {
        Path::from_request_parts(parts, server).await.map(|Path(names)| Self(names)).or(Err(Refusal::Path))
    }
}

impl FromRequestParts<Arc<Server>> for Operator {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Refusal> {
        server.access.check_operator(&parts.headers).map(|()| Self)
    }
}
