//! `--hosts` and `--rank`: the command as one of several processes.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use linc::clusters::{Cluster, Hosts, Membership};
use linc::{Diagnostic, Fault, Goal, Session};

use super::arguments::{self, Search};
use super::console::{Console, exit_code};
use super::guard;

/// Once the cluster is broken, the command gets so long to end by itself. It may be at work that no peer shares.
const GRACE: Duration = Duration::from_secs(3);

/// The place of this process among those that run the command. Without `--hosts` it is alone.
pub struct Rank(Option<Cluster>);

impl Rank {
    /// Waits for the other processes. `unknown` is what rank 0 prints, given the reason, if it gets no further.
    pub fn join(
        options: &arguments::Hosts,
        search: &Search,
        console: &mut Console,
        unknown: impl Fn(&str) -> String + Send + 'static,
    ) -> Option<Rank> {
        let Some((path, rank)) = options.hosts.as_ref().zip(options.rank) else {
            return Some(Rank(None));
        };
        console.protect([path]);
        if rank > 0 {
            console.silence();
        }
        let cluster = match join(path, rank, options.wait, search) {
            Ok(cluster) => cluster,
            Err(error) => {
                console.error(&error);
                console.prompt(&unknown(error.message()));
                return None;
            }
        };
        if rank == 0 {
            guard::at_limit(move |reason| (unknown(reason), guard::LIMIT));
        }
        let watched = cluster.clone();
        _ = std::thread::Builder::new().spawn(move || watch(&watched));
        Some(Rank(Some(cluster)))
    }

    /// Whether this process runs the goals and reports.
    pub fn leads(&self) -> bool {
        self.0.as_ref().is_none_or(|it| it.rank() == 0)
    }

    pub fn cluster(&self) -> Option<&Cluster> {
        self.0.as_ref()
    }

    /// Meets the others at a goal or at the end of a specification. One that does not lead then works for rank 0.
    pub fn convene(
        &self,
        session: &mut Session,
        goal: Option<&Goal>,
        console: &mut Console,
    ) -> Result<(), Diagnostic> {
        let Some(cluster) = &self.0 else { return Ok(()) };
        let place = goal.map(Goal::location).filter(|it| it.file() != "<goal>");
        let place = place.map_or(String::new(), |it| format!("{}:{}: ", it.file(), it.line()));
        let note =
            move |why| _ = writeln!(io::stderr(), "note: {place}this runs on rank 0 alone: {why}");
        session.convene(cluster, goal, note).inspect_err(|error| console.error_once(error))
    }

    /// Ends the cluster. All processes get the exit code of rank 0.
    pub fn finish(self, console: &mut Console) {
        let Some(cluster) = &self.0 else { return };
        guard::dismiss();
        console.prompt("");
        match cluster.finish(console.fault().map_or(0, exit_code)) {
            Ok(code) => console.exit_with(code),
            Err(trouble) if self.leads() => console.error_once(&trouble),
            Err(trouble) => {
                console.error_once(&trouble);
                console.exit_with(exit_code(trouble.fault()));
            }
        }
    }
}

fn join(
    path: &Path,
    rank: usize,
    wait: Option<Duration>,
    search: &Search,
) -> Result<Cluster, Diagnostic> {
    let mut membership = Membership::new(Hosts::read(path)?, rank);
    (membership.jobs, membership.interrupt) = (search.jobs, Some(&guard::INTERRUPT));
    membership.wait = wait.unwrap_or(membership.wait);
    let secret = std::env::var_os("LINC_SECRET").unwrap_or_default();
    Cluster::join(membership, secret.as_encoded_bytes())
}

fn watch(cluster: &Cluster) {
    loop {
        std::thread::sleep(GRACE / 30);
        if let Some(trouble) = cluster.trouble() {
            std::thread::sleep(if trouble.fault() == Fault::Interrupted {
                GRACE / 3
            } else {
                GRACE
            });
            return guard::quit(trouble.message(), exit_code(trouble.fault()).into());
        }
    }
}
