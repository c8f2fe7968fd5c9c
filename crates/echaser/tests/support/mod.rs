//! Builds the programs in `test-apps/` and runs them, for the tests and the benchmark.
#![allow(dead_code)] // Each of the two uses a part.

mod apps;
mod process;

pub use apps::*;
pub use process::*;
