//! Tests that need cross compilers, emulators or solvers. Run them with `cargo test -- --ignored`.

#![cfg(feature = "elf")]

#[path = "../common/mod.rs"]
pub mod common;

mod analyze;
mod campaign;
mod control_flow;
mod facts;
mod html;
mod misleading;
mod precision;
mod riscv;
mod simulate;
mod soundness;
