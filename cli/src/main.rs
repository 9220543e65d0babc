//! The `monatl` binary.

fn main() -> std::process::ExitCode {
    monatl_cli::run(std::env::args_os()).into()
}
