//! Answers one request. No part of a request ever names a file.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use dissent_record::live;
use http_body_util::channel::Channel;
use http_body_util::{Either, Full};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::http::uri::Authority;
use hyper::{Method, Request, StatusCode};
use subtle::ConstantTimeEq;

use super::archive;
use super::content::Content;

const HTML: &str = "text/html; charset=utf-8";
const TEXT: &str = "text/plain; charset=utf-8";
const PROMETHEUS: &str = "text/plain; version=0.0.4; charset=utf-8";
const NO_SECRET: &str = "use the whole address that `dissent watch` printed, up to its last slash";
/// The page runs only its own script, and asks only this server.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";

type Body = Either<Full<Bytes>, Channel<Bytes, io::Error>>;
type Response = hyper::Response<Body>;

pub(super) struct Site {
    pub(super) content: Content,
    pub(super) secret: String,
    pub(super) is_local: bool,
}

impl Site {
    pub(super) async fn answer(self: Arc<Self>, request: Request<Incoming>) -> Response {
        if self.is_local && !request.headers().get(header::HOST).is_none_or(is_local_name) {
            return refusal(StatusCode::FORBIDDEN, "ask for this page by an IP address, or as localhost");
        } else if ![Method::GET, Method::HEAD].contains(request.method()) {
            let mut response = refusal(StatusCode::METHOD_NOT_ALLOWED, "this server only reads; use GET");
            response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        let path = request.uri().path().to_owned();
        let answered = tokio::task::spawn_blocking(move || self.get(&path)).await;
        answered.unwrap_or_else(|error| refusal(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()))
    }

    fn get(&self, path: &str) -> Response {
        let content = &self.content;
        let (first, rest) = path.strip_prefix('/').and_then(|path| path.split_once('/')).unwrap_or_default();
        let page = match path {
            "/metrics" => "metrics",
            _ if first.as_bytes().ct_eq(self.secret.as_bytes()).into() => rest,
            _ => return refusal(StatusCode::FORBIDDEN, NO_SECRET),
        };
        let found = match page {
            "" => Ok(text(HTML, content.page())),
            "status" => Ok(text(HTML, content.status())),
            "report" => Ok(text(HTML, content.report())),
            "watch.js" => Ok(text("text/javascript; charset=utf-8", live::SCRIPT.to_owned())),
            "metrics" => content.prometheus().map(|metrics| text(PROMETHEUS, metrics)),
            "results.tar" => content.find().map(|watched| match watched {
                Some(watched) => respond("application/x-tar", Either::Right(archive::stream(watched))),
                None => refusal(StatusCode::NOT_FOUND, "the folder holds no run yet"),
            }),
            _ => Ok(refusal(StatusCode::NOT_FOUND, "there is no such page; try metrics or results.tar")),
        };
        found.unwrap_or_else(|error| refusal(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()))
    }
}

/// Another site could point a name of its own at this host, and so have a browser read the run for it. It cannot own an
/// address, or a name with no dot.
fn is_local_name(host: &HeaderValue) -> bool {
    Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let name = authority.host();
        !name.contains('.') || name.ends_with(".localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

fn respond(content_type: &'static str, body: Body) -> Response {
    let mut response = Response::new(body);
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn text(content_type: &'static str, text: String) -> Response {
    respond(content_type, Either::Left(text.into()))
}

fn refusal(status: StatusCode, reason: &str) -> Response {
    let mut response = text(TEXT, format!("{reason}\n"));
    *response.status_mut() = status;
    response
}
