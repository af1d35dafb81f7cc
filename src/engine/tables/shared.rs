//! Goals that come from another process.

use super::Tables;
use super::entries::{EntryId, Status};
use super::signature::Signature;
use crate::engine::context::Context;
use crate::engine::fixpoint::Truth;
use crate::engine::mode::Time;
use crate::term::{Cell, Tag, Terms};

/// The last cell of a key without parameters, on the right.
pub const GROUND: Cell = Signature::GROUND.0;

/// Whether an interned term is the signature of a closed goal on the right with at least so many parameters.
pub fn is_closed_signature(terms: &Terms, term: Cell, parameters: usize) -> bool {
    let codes =
        if term.is(Tag::Apply) { terms.parts_of(term) } else { std::slice::from_ref(&term) };
    let context = Context::of(codes[0]);
    let is_name = |code: &Cell| {
        [Tag::Eigen as usize, Tag::Nominal as usize].contains(&code.address())
            && code.payload() <= context.level()
    };
    codes.iter().all(|code| code.is(Tag::Code))
        && context.side_at(context.level()).with(0) == codes[0]
        && !context.is_left()
        && codes[1..].iter().all(is_name)
        && Signature(term).len() >= parameters
}

impl Tables {
    /// Takes the value that a closed goal has had since `time`. An earlier time stands.
    pub fn settle_shared(&mut self, entry: EntryId, holds: bool, time: Time) {
        let now = self.entries.tick(0);
        self.entries.tick(time.saturating_sub(now));
        let entry = &mut self.entries[entry];
        match entry.status {
            Status::Provisional(_) => {}
            Status::Settled => entry.time = entry.time.min(time),
            Status::Unexplored | Status::Assumed(_) => {
                let truth = if holds { Truth::Yes } else { Truth::No };
                (entry.status, entry.truth, entry.time) = (Status::Settled, truth, time);
            }
        }
    }
}
