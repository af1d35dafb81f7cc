//! The other processes of a cluster, as the search of rank 0 sees them.

use crate::engine::machine::{Abort, Machine, Step};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Tables};

pub trait Peers: Send {
    /// Offers the entry of the current call, which can be lent. They may settle it, or give the step to go on with.
    /// Unless they must take it `always`, they leave what is faster in one process.
    fn offer(
        &mut self,
        workspace: (&mut Machine, &mut Tables),
        runtime: &mut Runtime<'_>,
        entry: EntryId,
        always: bool,
    ) -> Result<Option<Step>, Abort>;

    /// Tells the user why some of the query runs on rank 0 alone, unless that has been told.
    fn note(&mut self, why: &dyn Fn() -> String);

    /// Whether they have settled any entry.
    fn has_shared(&self) -> bool;

    /// Settles the goals that those entries rest on, at most so many for each worker, and gives their number.
    fn gather(
        &mut self,
        workspace: (&mut Machine, &mut Tables),
        runtime: &mut Runtime<'_>,
        most: u64,
    ) -> Result<usize, Abort>;
}
