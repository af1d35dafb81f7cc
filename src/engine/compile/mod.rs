//! From clauses to the code of the machine. It knows nothing of the running machine.

mod clause;
mod coalesce;
pub mod comparison;
pub mod fast;
mod instruction;
mod note;
mod operand;
mod program;
pub mod relations;
pub mod select;
mod stand_in;
mod template;

pub use instruction::{Callee, Guard, Instruction, Native};
pub use note::Note;
pub use operand::{Label, NEAR, Operand, Register};
pub use program::{Method, Program};
pub use template::Template;
