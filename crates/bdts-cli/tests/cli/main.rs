//! The program, run as users run it.
#![cfg(test)]

mod commands;
mod explain;
mod program;
mod store;
