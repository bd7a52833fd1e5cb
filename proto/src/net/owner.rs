//! Who is at the other end of a connection on loopback, which all users of a machine share.

use std::net::SocketAddr;

use super::Security;

/// What is said of a process for which [`Security::is_stranger`] holds.
pub const STRANGER: &str =
    "it belongs to another user of this machine; run both as one user, or give both --tls (see `dissent certs`)";

/// The kernel may pass over a socket while others come and go.
const READINGS: usize = 5;
const ROOT: u32 = 0;

impl Security {
    /// Whether a connection that nothing else protects leads to another user's process. Root can read everything
    /// anyway. Only Linux tells, and on any other system nobody is a stranger.
    pub fn is_stranger(&self, [local, remote]: [SocketAddr; 2]) -> bool {
        if !matches!(self, Self::Loopback) {
            return false;
        }
        let mut is_listed = false;
        for _ in 0..READINGS {
            let sockets = ["/proc/net/tcp", "/proc/net/tcp6"]
                .map(|path| std::fs::read_to_string(path).unwrap_or_default())
                .concat();
            let [ours, theirs] =
                [[local, remote], [remote, local]].map(|ends| owners(&sockets, ends.map(|end| end.port())));
            if !ours.is_empty() && !theirs.is_empty() {
                return theirs.iter().any(|&their| their != ROOT && ours.iter().any(|&our| our != their));
            }
            is_listed |= !ours.is_empty();
        }
        is_listed
    }
}

/// The owners of the open sockets with these two ports.
fn owners(sockets: &str, ports: [u16; 2]) -> Vec<u32> {
    let [local, remote] = ports.map(|port| format!(":{port:04X}"));
    let owner = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, from, to, _, _, _, _, user, _, inode, ..]
            if from.ends_with(&local) && to.ends_with(&remote) && inode != "0" =>
        {
            user.parse().ok()
        }
        _ => None,
    };
    sockets.lines().filter(|line| line.contains(&local)).filter_map(owner).collect()
}
