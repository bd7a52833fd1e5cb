//! Host names.
//!
//! A binary that links glibc statically still loads the name-service modules that the host's `nsswitch.conf` lists.
//! They were built for another glibc, and may crash it. So such a binary asks the host's own `getent`, and calls glibc
//! itself only where that would load nothing.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::process::{Command, Stdio};

const HAS_STATIC_GLIBC: bool = cfg!(all(target_env = "gnu", target_feature = "crt-static"));
/// A batch job may have no PATH.
const GETENT: [&str; 3] = ["/usr/bin/getent", "/bin/getent", "getent"];
const GETENT_NOT_FOUND: i32 = 2;
/// From version 2.34 on, these are part of glibc itself.
const BUILT_IN_MODULES: [&str; 2] = ["files", "dns"];

/// The addresses of `host:port`. It blocks while a name is looked up.
#[allow(clippy::disallowed_methods, reason = "this is the one place that may ask glibc")]
pub fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    let by_libc = || Ok(address.to_socket_addrs()?.collect());
    let name_and_port = address.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse::<u16>().ok()?)));
    let Some((name, port)) = name_and_port.filter(|_| HAS_STATIC_GLIBC && address.parse::<SocketAddr>().is_err())
    else {
        return by_libc();
    };
    if let Ok(ip) = name.parse() {
        return Ok(vec![SocketAddr::new(ip, port)]);
    } else if !is_host_name(name) {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "that is no host name"));
    }
    let read = |path| std::fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default();
    let (mut found, cause) = match ask_getent(name) {
        Some(lines) => (lines.lines().filter_map(|line| first_address(line, port)).collect(), "the name is not known"),
        None if loads_no_module(&read("/etc/nsswitch.conf")) => {
            (by_libc().unwrap_or_default(), "the name is not known")
        }
        None => (
            in_hosts_file(&read("/etc/hosts"), name, port),
            "the name is not in /etc/hosts, and this host has no getent to ask its name services; give an IP address",
        ),
    };
    found.dedup();
    if found.is_empty() && name.eq_ignore_ascii_case("localhost") {
        found.push((Ipv4Addr::LOCALHOST, port).into());
    }
    if found.is_empty() { Err(io::Error::new(io::ErrorKind::NotFound, cause)) } else { Ok(found) }
}

/// As [`resolve`], off the thread of the sockets.
pub(super) async fn resolve_in_background(address: &str) -> io::Result<Vec<SocketAddr>> {
    if let Ok(numeric) = address.parse() {
        return Ok(vec![numeric]);
    }
    let address = address.to_owned();
    tokio::task::spawn_blocking(move || resolve(&address)).await?
}

/// A neighbour's name comes over the network, and must not pass for an option.
fn is_host_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
}

/// Its lines, which are none for an unknown name. Gives nothing if the host has no `getent` that works.
fn ask_getent(name: &str) -> Option<String> {
    GETENT.into_iter().find_map(|program| {
        // A bare root has no /dev/null to give it.
        let output = Command::new(program).args(["ahosts", name]).stdin(Stdio::piped()).output().ok()?;
        matches!(output.status.code(), Some(0 | GETENT_NOT_FOUND))
            .then(|| String::from_utf8_lossy(&output.stdout).into())
    })
}

fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or_default()
}

/// An IPv6 address may have a scope, which only a socket address can hold.
fn first_address(line: &str, port: u16) -> Option<SocketAddr> {
    let word = line.split_whitespace().next()?;
    word.parse::<IpAddr>().map(|ip| SocketAddr::new(ip, port)).or_else(|_| format!("[{word}]:{port}").parse()).ok()
}

fn loads_no_module(nsswitch: &str) -> bool {
    let databases = nsswitch.lines().map(without_comment).map(str::trim_start);
    let mut words = databases.filter_map(|line| line.strip_prefix("hosts")).flat_map(|modules| {
        // What stands in brackets says when to go on to the next module.
        modules.split(['[', ']']).step_by(2).flat_map(|part| part.split([':', ' ', '\t', '\r']))
    });
    words.all(|word| word.is_empty() || BUILT_IN_MODULES.contains(&word))
}

fn in_hosts_file(hosts: &str, name: &str, port: u16) -> Vec<SocketAddr> {
    let lists_name = |line: &&str| line.split_whitespace().skip(1).any(|listed| listed.eq_ignore_ascii_case(name));
    hosts.lines().map(without_comment).filter(lists_name).filter_map(|line| first_address(line, port)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_files_and_dns_load_no_module() {
        for safe in ["", "passwd: systemd\nhosts: files dns\n", "hosts:\tdns [!UNAVAIL=return] files # mdns4"] {
            assert!(loads_no_module(safe), "{safe}");
        }
        for loading in
            ["hosts: files myhostname dns", " hosts : files mdns4_minimal [NOTFOUND=return] dns", "hosts:sss"]
        {
            assert!(!loads_no_module(loading), "{loading}");
        }
    }

    #[test]
    fn the_hosts_file_gives_each_address_of_a_name_or_an_alias() {
        let hosts = "127.0.0.1 localhost\n10.0.0.7\tnode7.lab Node7 # node8\r\nfe80::7%2 node7\n# 10.0.0.9 node7\n";
        let found: Vec<_> = in_hosts_file(hosts, "node7", 80).iter().map(ToString::to_string).collect();
        assert_eq!(found, ["10.0.0.7:80", "[fe80::7%2]:80"]);
        assert!(in_hosts_file(hosts, "node8", 80).is_empty());
    }

    #[test]
    fn an_option_is_no_host_name() {
        assert!(is_host_name("dissent_agent-1.local") && !["", "-s", "a b"].into_iter().any(is_host_name));
    }
}
