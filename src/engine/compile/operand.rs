//! How instructions name their values and each other.

use crate::term::Cell;

/// The number of the registers that a byte can name, and whose use thus needs no check.
pub const NEAR: usize = 256;

/// The number of a register. The arguments of a call, and the values of a frame, arrive in the
/// first ones.
pub type Register = u32;
/// The number of an instruction.
pub type Label = u32;

/// Where an instruction gets a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    Constant(Cell),
    /// A first occurrence: whatever stands here, or else a new variable, goes into the register.
    Fresh(Register),
}
