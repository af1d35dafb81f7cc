//! Putting the arguments of a call into their registers as they are found, so that they need no move.

use super::instruction::{Instruction, Use};
use super::operand::{Operand, Register};

/// A longer block is left as it is.
const LONGEST: usize = 64;

/// Improves a block of code that may end in a call.
pub fn coalesce(block: &mut [Instruction]) {
    let is_simple =
        |it: &Instruction| !matches!(it, Instruction::Assume { .. } | Instruction::Guard(_));
    while block.len() <= LONGEST && block.iter().all(is_simple) {
        let Some(Instruction::Call { moves, arity, .. }) = block.last() else { return };
        let pairs = moves.iter().filter_map(|it| {
            if let Operand::Register(source) = it.1 { Some((source, it.0)) } else { None }
        });
        let pairs: Vec<_> = pairs.collect();
        let arity = Register::from(*arity);
        if !pairs.into_iter().any(|(source, target)| {
            target < arity && arity <= source && rename(block, source, target)
        }) {
            return;
        }
    }
}

/// Uses `target` for `source`, if it is free from where `source` is written.
fn rename(block: &mut [Instruction], source: Register, target: Register) -> bool {
    let mut uses = Vec::new();
    for (place, instruction) in block.iter_mut().enumerate() {
        instruction.registers(|register, how| uses.push((place, *register, how)));
    }
    let Some(first) =
        uses.iter().position(|it| it.1 == source).filter(|&it| uses[it].2 == Use::Write)
    else {
        return false;
    };
    let (place, last) = (uses[first].0, block.len() - 1);
    // A match reads its subject before it writes anything.
    let is_subject =
        matches!(block[place], Instruction::Match { subject, .. } if subject == target);
    let others = uses.iter().filter(|it| it.0 >= place && it.1 == target).count();
    if place == last || others != 1 + usize::from(is_subject) {
        return false;
    }
    block[place..].iter_mut().for_each(|it| {
        it.registers(|register, _| *register = if *register == source { target } else { *register })
    });
    if let Instruction::Call { moves, .. } = &mut block[last] {
        *moves = moves
            .iter()
            .copied()
            .filter(|&(target, source)| source != Operand::Register(target))
            .collect();
    }
    true
}
