//! The `monatl` binary.

use monatl_cli::memory;

#[global_allocator]
static ALLOCATOR: memory::Allocator = memory::Allocator;

#[expect(unsafe_code, reason = "it sets an environment variable")]
fn main() -> std::process::ExitCode {
    // SAFETY: no thread has been started.
    unsafe { memory::shrink_idle_stacks() };
    monatl_cli::run(std::env::args_os()).into()
}
