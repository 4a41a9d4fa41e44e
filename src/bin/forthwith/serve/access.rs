//! Who may use the server: holders of the token, and never a web page that the user happens to have open.

use std::net::IpAddr;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Uri};
use subtle::ConstantTimeEq;

use super::refusal::Refusal;
use super::{Protocol, Serve};
use crate::failure::Failure;

const TOKEN_VARIABLE: &str = "FORTHWITH_TOKEN";
pub const ADMIN_TOKEN_VARIABLE: &str = "FORTHWITH_ADMIN_TOKEN";
/// A request with one of these has come through a proxy.
const FORWARDING_HEADERS: [&str; 4] = ["forwarded", "via", "x-forwarded-for", "x-real-ip"];

pub struct Access {
    token: Option<Token>,
    admins: Admins,
    has_exports: bool,
    allowed_hosts: Vec<String>,
    allowed_origins: Vec<String>,
    /// A server on the network has names that it cannot know, and its token already keeps pages out.
    takes_any_host: bool,
}

/// Who may list and remove VMs.
enum Admins {
    /// Whoever can run any code can spoil any VM.
    AllClients,
    /// Those who reach a server on loopback with no proxy between, and not from another origin's page.
    LocalClients,
    HoldersOf(Token),
    Nobody,
}

struct Token(Vec<u8>);

impl Token {
    fn from_environment(variable: &str) -> Result<Option<Self>, String> {
        match std::env::var_os(variable).as_ref().map(|token| token.as_encoded_bytes().trim_ascii()) {
            Some([]) => Err(format!("{variable} is empty: set it to a secret, or unset it")),
            token => Ok(token.map(|token| Self(token.into()))),
        }
    }

    fn is(&self, offered: &[u8]) -> bool {
        self.0.ct_eq(offered.trim_ascii()).into()
    }
}

impl Access {
    pub fn new(options: &Serve) -> Result<Self, Failure> {
        let [token, admin_token] = [TOKEN_VARIABLE, ADMIN_TOKEN_VARIABLE].map(Token::from_environment);
        token.and_then(|token| Self::with_tokens(options, token, admin_token?)).map_err(Failure::usage)
    }

    fn with_tokens(options: &Serve, token: Option<Token>, admin_token: Option<Token>) -> Result<Self, String> {
        let public: Vec<_> = options.addresses().filter(|(_, at)| !at.ip().to_canonical().is_loopback()).collect();
        if let Some((_, address)) = public.first().filter(|_| token.is_none() && !options.insecure) {
            return Err(format!("{address} is not loopback: set {TOKEN_VARIABLE}, or add --insecure to let anyone in"));
        }
        if !options.exports.is_empty() && options.tcp.is_some() && options.entry.is_none() {
            return Err(
                "--export keeps clients from running code, but --tcp would give them a prompt: add --entry".into()
            );
        }
        let has_public_routes = public.iter().any(|(protocol, _)| *protocol == Protocol::Http);
        let admins = match admin_token {
            Some(admin_token) => Admins::HoldersOf(admin_token),
            None if options.exports.is_empty() => Admins::AllClients,
            None if has_public_routes => Admins::Nobody,
            None => Admins::LocalClients,
        };
        let takes_any_host = token.is_some() && has_public_routes;
        let (allowed_hosts, allowed_origins) = (options.allowed_hosts.clone(), options.allowed_origins.clone());
        Ok(Self {
            token,
            admins,
            has_exports: !options.exports.is_empty(),
            allowed_hosts,
            allowed_origins,
            takes_any_host,
        })
    }

    pub fn needs_token(&self) -> bool {
        self.token.is_some()
    }

    pub fn accepts_token(&self, offered: &[u8]) -> bool {
        self.token.as_ref().is_none_or(|token| token.is(offered))
            || matches!(&self.admins, Admins::HoldersOf(token) if token.is(offered))
    }

    pub fn check_bearer(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        self.accepts_token(bearer_token(headers)).then_some(()).ok_or(Refusal::Token)
    }

    pub fn check_admin(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let is_admin = match &self.admins {
            Admins::AllClients => true,
            Admins::LocalClients => {
                !FORWARDING_HEADERS.iter().any(|&name| headers.contains_key(name))
                    && self.allowed_origin(headers).is_none()
            }
            Admins::HoldersOf(token) => token.is(bearer_token(headers)),
            Admins::Nobody => false,
        };
        is_admin.then_some(()).ok_or(Refusal::NotAdmin)
    }

    /// For what runs or reveals more than the exports.
    pub fn check_operator(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        match self.admins {
            Admins::LocalClients => Err(Refusal::NotAdmin),
            _ => self.check_admin(headers),
        }
    }

    /// For running any code.
    pub fn may_run_anything(&self, headers: &HeaderMap) -> bool {
        !self.has_exports || self.check_operator(headers).is_ok()
    }

    /// The request's origin, if `--allow-origin` has named it.
    pub fn allowed_origin<'a>(&self, headers: &'a HeaderMap) -> Option<&'a HeaderValue> {
        headers.get(ORIGIN).filter(|origin| self.allowed_origins.iter().any(|allowed| origin == &allowed))
    }

    /// A browser marks a page's request with the page's origin. If the page has pointed its own name at this server,
    /// the request is to that name instead.
    pub fn check_site(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let is_own_page = |origin: &HeaderValue| {
            Uri::try_from(origin.as_bytes()).is_ok_and(|origin| origin.host().is_some_and(|host| self.allows(host)))
        };
        let is_cross_site = match headers.get(ORIGIN) {
            Some(origin) => !is_own_page(origin) && self.allowed_origin(headers).is_none(),
            None => headers.get("sec-fetch-site").is_some_and(|site| site != "none" && site != "same-origin"),
        };
        let is_own_name = |host: &HeaderValue| {
            Authority::try_from(host.as_bytes())
                .is_ok_and(|host| cannot_be_rebound(host.host()) || self.allows(host.host()))
        };
        if is_cross_site {
            Err(Refusal::CrossSite)
        } else if !self.takes_any_host && !headers.get_all(HOST).iter().all(is_own_name) {
            Err(Refusal::Host)
        } else {
            Ok(())
        }
    }

    fn allows(&self, host: &str) -> bool {
        self.allowed_hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(host))
    }
}

/// Empty if there is none.
fn bearer_token(headers: &HeaderMap) -> &[u8] {
    const SCHEME: &[u8] = b"bearer ";
    let credentials = headers.get(AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(SCHEME.len()));
    credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(SCHEME)).map_or(b"", |(_, token)| token)
}

fn cannot_be_rebound(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost") || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    fn access(arguments: &str, token: Option<&str>) -> Result<Access, String> {
        let matches =
            Serve::augment_args(Command::new("serve").no_binary_name(true)).get_matches_from(arguments.split(' '));
        Access::with_tokens(&Serve::from_arg_matches(&matches).unwrap(), token.map(|token| Token(token.into())), None)
    }

    #[test]
    fn only_loopback_is_open_without_a_token_or_the_flag() {
        for local in ["--log info", "--http 80", "--http :80", "--tcp [::1]:23", "--http 127.0.0.2:80"] {
            assert!(access(local, None).is_ok(), "{local}");
        }
        for public in ["--http 0.0.0.0:80", "--http 80 --tcp [::]:23"] {
            assert!(access(public, None).is_err_and(|error| error.contains("is not loopback")), "{public}");
            assert!(access(public, Some("secret")).is_ok() && access(&format!("{public} --insecure"), None).is_ok());
        }
    }

    #[test]
    fn no_client_of_a_public_server_with_exports_may_remove_vms() {
        let is_admin = |arguments| access(arguments, Some("secret")).unwrap().check_admin(&HeaderMap::new()).is_ok();
        assert!(is_admin("--http 0.0.0.0:80") && is_admin("--http 80 --export a"));
        assert!(!is_admin("--http 0.0.0.0:80 --export a"));
    }

    #[test]
    fn any_name_will_do_only_for_a_public_server_with_a_token() {
        let headers = HeaderMap::from_iter([(HOST, HeaderValue::from_static("forth.example"))]);
        let takes_name = |arguments, token| access(arguments, token).unwrap().check_site(&headers).is_ok();
        assert!(takes_name("--http 0.0.0.0:80", Some("secret")));
        assert!(!takes_name("--http 0.0.0.0:80 --insecure", None));
        assert!(!takes_name("--http 80", Some("secret")));
    }
}
