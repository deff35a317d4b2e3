//! The `bdts` program.

fn main() -> std::process::ExitCode {
    bdts_cli::main(std::env::args_os().collect()).into()
}
