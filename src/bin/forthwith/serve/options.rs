//! The options of `forthwith serve`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tracing::level_filters::LevelFilter;

use super::Protocol;
use crate::hosting::{HostOptions, parse_size};
use crate::options::parse_seconds;

const USUAL_PORT: u16 = 8080;

#[derive(Args)]
pub struct Serve {
    /// Serve named VMs here; a port alone is on loopback [default: 127.0.0.1:8080, unless there is --tcp]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    http: Option<SocketAddr>,
    /// Serve a console here, with a private VM for each connection
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    pub(super) tcp: Option<SocketAddr>,
    /// Keep the named VMs in this folder
    #[arg(long, value_name = "DIR")]
    pub(super) state: Option<PathBuf>,
    /// Run this word on the console instead of the prompt
    #[arg(long, value_name = "WORD", requires = "tcp", allow_hyphen_values = true)]
    pub(super) entry: Option<String>,
    /// Let clients call this word; eval and all other words are then refused
    #[arg(long = "export", value_name = "WORD", allow_hyphen_values = true)]
    pub(super) exports: Vec<String>,
    /// Listen beyond loopback although FORTHWITH_TOKEN is not set
    #[arg(long)]
    pub(super) insecure: bool,
    /// Accept this name as a request's Host and Origin
    #[arg(long = "allow-host", value_name = "NAME")]
    pub(super) allowed_hosts: Vec<String>,
    /// Let the pages of this origin use the server, as in https://app.example
    #[arg(long = "allow-origin", value_name = "ORIGIN", value_parser = parse_origin)]
    pub(super) allowed_origins: Vec<String>,
    /// The most memory for the whole server; past it idle VMs are unloaded, and then requests refused
    #[arg(long, value_name = "SIZE", default_value = "2G", value_parser = parse_size)]
    pub(super) max_memory: usize,
    /// The most that the VMs in the state folder may take together
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = parse_size)]
    pub(super) max_store: usize,
    /// The largest request body, and the longest line on the console
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = parse_size)]
    pub(super) max_body: usize,
    /// The most named VMs, in memory or stored
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub(super) max_vms: usize,
    /// The most connections, on both ports together
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub(super) max_connections: usize,
    /// The most requests that may wait for one VM
    #[arg(long, value_name = "N", default_value_t = 256)]
    pub(super) max_queue: usize,
    /// Close a connection that has sent or taken nothing for this long
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = parse_seconds)]
    pub(super) idle_timeout: Duration,
    /// Free the memory of a VM that has not run for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    pub(super) unload_after: Duration,
    /// What to log: off, error, warn, info, or debug for every request
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub(super) log: LevelFilter,
    #[command(flatten)]
    pub(super) host: HostOptions,
}

impl Serve {
    pub(super) fn addresses(&self) -> impl Iterator<Item = (Protocol, SocketAddr)> {
        let http = self.http.or(self.tcp.is_none().then_some((Ipv4Addr::LOCALHOST, USUAL_PORT).into()));
        let addresses = [(Protocol::Http, http), (Protocol::Console, self.tcp)];
        addresses.into_iter().filter_map(|(protocol, address)| Some((protocol, address?)))
    }
}

/// As a browser would send it.
fn parse_origin(text: &str) -> Result<String, &'static str> {
    let origin = text.strip_suffix('/').unwrap_or(text).to_ascii_lowercase();
    let is_origin = |(scheme, host): &(&str, &str)| {
        !scheme.is_empty() && !host.contains(['*', '@']) && host.parse::<axum::http::uri::Authority>().is_ok()
    };
    let usual_port = match origin.split_once("://").filter(is_origin) {
        None => return Err("expected a scheme, a host and any port, such as https://app.example:8443"),
        Some(("http", _)) => ":80",
        Some(("https", _)) => ":443",
        Some(_) => "",
    };
    Ok(origin.strip_suffix(usual_port).unwrap_or(&origin).into())
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    // Clients of a name with both kinds of address all try the IPv4 one.
    let address = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    address.ok_or_else(|| "expected a port, or an address and port such as 127.0.0.1:8080".into())
}
