//! A session as one of the processes of a cluster.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Goal, Session};
use crate::cluster::{Cluster, Station};
use crate::syntax::{Diagnostic, Location};

impl Session {
    /// Waits until each process of a cluster has come to this `goal`, or with `None` to the end of its
    /// specification. It is an error if they have not read the same.
    ///
    /// On rank 0, the next search then shares its work, within the least of their limits of time. `note` gets the
    /// reason if some of it cannot be shared. On any other rank it does that work, and returns when rank 0 convenes
    /// again.
    pub fn convene(
        &mut self,
        cluster: &Cluster,
        goal: Option<&Goal>,
        note: impl FnOnce(String) + Send + 'static,
    ) -> Result<(), Diagnostic> {
        let names = Vec::from_iter(self.spec.declarations().iter().map(|it| &it.name));
        let specification = digest((self.loader.digest(), names, self.options.equivariant));
        let text = |Location { source, span }: &Location| {
            digest(source.text()[span.start..span.end].trim())
        };
        let station = Station::Script {
            specification,
            goal: goal.map(|it| text(it.location())),
            time: self.limits.time,
        };
        self.limits.time = cluster.meet(station)?.into_iter().filter_map(Station::time).min();
        let (engine, mut outer) = self.parts();
        match (goal, cluster.rank()) {
            (None, _) => {}
            (Some(_), 0) => engine.lead(cluster, Box::new(note)),
            (Some(_), _) => engine.serve(&mut outer, cluster)?,
        }
        Ok(())
    }
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
