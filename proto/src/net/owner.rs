//! Who is at the other end of a connection on loopback, which all users of a machine share.

use std::net::SocketAddr;

use super::Security;

/// What is said of an [`Owner::Stranger`].
pub const STRANGER: &str =
    "it belongs to another user of this machine; run both as one user, or give both --tls (see `dissent certs`)";

/// The kernel may pass over a socket while others come and go.
const READINGS: usize = 5;
const ROOT: u32 = 0;
const ESTABLISHED: &str = "01";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Trusted,
    Stranger,
    /// The other end has closed, as when its process has just died. Nothing tells whose it was.
    Gone,
}

struct Socket {
    /// One that has been closed has none.
    user: Option<u32>,
    is_established: bool,
}

impl Security {
    /// Whose process a connection leads to, if nothing else protects it. Root can read everything anyway. Only Linux
    /// tells, and on any other system everyone is trusted.
    pub fn owner(&self, [local, remote]: [SocketAddr; 2]) -> Owner {
        let mut owner = Owner::Trusted;
        for _ in (0..READINGS).filter(|_| matches!(self, Self::Loopback)) {
            let table = ["/proc/net/tcp", "/proc/net/tcp6"]
                .map(|path| std::fs::read_to_string(path).unwrap_or_default())
                .concat();
            let [ours, theirs] =
                [[local, remote], [remote, local]].map(|ends| sockets(&table, ends.map(|end| end.port())));
            let [our_users, their_users] =
                [&ours, &theirs].map(|sockets| sockets.iter().filter_map(|socket| socket.user).collect::<Vec<_>>());
            if our_users.is_empty() {
                continue;
            } else if !their_users.is_empty() {
                let is_other = |&their: &u32| their != ROOT && our_users.iter().any(|&our| our != their);
                return if their_users.iter().any(is_other) { Owner::Stranger } else { Owner::Trusted };
            } else if !theirs.is_empty() || !ours.iter().any(|socket| socket.is_established) {
                return Owner::Gone;
            }
            owner = Owner::Stranger;
        }
        owner
    }
}

/// Those with these two ports.
fn sockets(table: &str, ports: [u16; 2]) -> Vec<Socket> {
    let [local, remote] = ports.map(|port| format!(":{port:04X}"));
    let socket = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, from, to, state, _, _, _, user, _, inode, ..] if from.ends_with(&local) && to.ends_with(&remote) => {
            Some(Socket { user: user.parse().ok().filter(|_| inode != "0"), is_established: state == ESTABLISHED })
        }
        _ => None,
    };
    table.lines().filter(|line| line.contains(&local)).filter_map(socket).collect()
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    #[cfg_attr(not(target_os = "linux"), ignore = "only Linux tells who owns a socket")]
    fn an_end_that_has_closed_is_no_stranger() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let ours = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (theirs, _) = listener.accept().unwrap();
        let ends = [ours.local_addr().unwrap(), ours.peer_addr().unwrap()];
        assert_eq!(Security::Loopback.owner(ends), Owner::Trusted);
        drop(theirs);
        assert_eq!(Security::Loopback.owner(ends), Owner::Gone);
    }
}
