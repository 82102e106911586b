//! The `rles` program.

fn main() -> std::process::ExitCode {
    rles::main(std::env::args_os().collect()).into()
}
