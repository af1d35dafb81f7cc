//! The list of the processes of a cluster.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::Path;

use crate::syntax::{Diagnostic, Fault, Location, Source, Span};

/// The most processes.
const MOST: usize = 1 << 10;

/// An `ADDRESS:PORT` for each rank.
#[derive(Clone, Debug)]
pub struct Hosts(Vec<String>);

impl Hosts {
    /// Reads a file that has one on each line. `#` begins a comment.
    pub fn read(path: impl AsRef<Path>) -> Result<Hosts, Diagnostic> {
        let (source, mut hosts, mut start) = (Source::open(path.as_ref())?, Vec::new(), 0);
        for line in source.text().split_inclusive('\n') {
            let span = Span { start, end: start + line.trim_end().len() };
            let host = line.split('#').next().unwrap_or_default().trim();
            start += line.len();
            if host.is_empty() {
                continue;
            } else if let Some(expected) = flaw(host, &hosts) {
                let location = Location { source: source.clone(), span };
                return Err(Diagnostic::new(Fault::Definition, expected).at(&location));
            }
            hosts.push(host.to_owned());
        }
        Ok(Hosts(hosts))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// A rank as messages name it.
    pub(super) fn name(&self, rank: usize) -> String {
        format!("rank {rank} ({})", self.0[rank])
    }

    pub(super) fn resolve(&self, rank: usize) -> io::Result<Vec<SocketAddr>> {
        Ok(self.0[rank].to_socket_addrs()?.collect())
    }
}

/// What is wrong with a line that comes after some others.
fn flaw(host: &str, earlier: &[String]) -> Option<String> {
    let is_port = |port: &str| port.parse::<u16>().is_ok_and(|port| port > 0);
    let is_name = |name: &str| !name.is_empty() && !name.contains(char::is_whitespace);
    if !host.rsplit_once(':').is_some_and(|(name, port)| is_name(name) && is_port(port)) {
        Some("expected `ADDRESS:PORT`, as in `node1:7000`".to_owned())
    } else if host.parse::<SocketAddr>().is_ok_and(|it| it.ip().is_unspecified()) {
        Some("expected an address at which the other processes can reach this one".to_owned())
    } else if let Some(rank) = earlier.iter().position(|it| it == host) {
        Some(format!("expected another address or port than that of rank {rank}"))
    } else {
        (earlier.len() == MOST).then(|| format!("expected at most {MOST} processes"))
    }
}
