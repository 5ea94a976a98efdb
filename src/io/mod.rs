//! What lies between a core and real wires: boards, I/O maps, and the wrapper that they describe.
//!
//! A [`Wrapper`] is to its HDL what a machine is to its unit: the simulator runs it, and `circuit::wrapper` builds it.

mod automatic;
pub mod board;
mod firing;
mod map;
mod resolve;
mod units;
mod wrapper;

pub use automatic::automatic_map;
pub use board::Board;
pub use resolve::resolve;
pub use wrapper::{Actuator, Drive, Mode, Pin, Rest, Sensor, Timer, Wrapper};
