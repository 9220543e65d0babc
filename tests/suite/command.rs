//! The `monatl` command, for the end-to-end tests.

fn main() -> std::process::ExitCode {
    monatl_cli::run(std::env::args_os()).into()
}
