//! The `rles` program.

fn main() {}
