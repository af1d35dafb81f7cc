//! What one worker tells another about a goal.

use crate::engine::mode::Time;
use crate::term::{put_number, take_number};

/// The number of a goal with its owner.
pub type GoalId = u32;

/// Stands for the search of rank 0, which has called the first goal.
pub const ROOT: GoalId = GoalId::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Record {
    /// To the owner: this goal of the sender has assumed it.
    Assumed(GoalId),
    /// From the owner: it has turned at this time, and this goal of the receiver has assumed it.
    Turned(GoalId, Time),
    /// To the owner: worker 0 needs it.
    Wanted,
    /// To worker 0: it has turned at this time, or with 0 it stands.
    Settled(Time),
}

impl Record {
    /// Adds it to some bytes, with its goal.
    #[inline(always)]
    pub fn write(self, goal: &[u8], bytes: &mut Vec<u8>) {
        let (kind, numbers): (u32, &[u32]) = match self {
            Record::Assumed(caller) => (0, &[caller]),
            Record::Turned(caller, time) => (1, &[caller, time]),
            Record::Wanted => (2, &[]),
            Record::Settled(time) => (3, &[time]),
        };
        put_number(bytes, (goal.len() as u32) << 2 | kind);
        numbers.iter().for_each(|&number| put_number(bytes, number));
        bytes.extend_from_slice(goal);
    }

    /// Takes one off the front of some bytes, with its goal.
    #[inline(always)]
    pub fn read<'b>(bytes: &mut &'b [u8]) -> Option<(Record, &'b [u8])> {
        let head = take_number(bytes)?;
        let record = match head & 3 {
            0 => Record::Assumed(take_number(bytes)?),
            1 => Record::Turned(take_number(bytes)?, take_number(bytes)?),
            2 => Record::Wanted,
            _ => Record::Settled(take_number(bytes)?),
        };
        Some((record, bytes.split_off(..head as usize >> 2)?))
    }
}
