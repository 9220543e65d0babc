//! The command's last resort when memory runs out: it answers `unknown`, where Rust and C++ would abort.
//!
//! The largest structures ask for memory before they grow, and end their work in good order. This covers all others.
#![expect(unsafe_code, reason = "an allocator, and the environment")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::{Mutex, OnceLock};

/// What to print and the exit code, made while there is still memory.
static LAST_WORDS: OnceLock<(String, u8)> = OnceLock::new();

/// The system's allocator, which gives the command's last words instead of failing.
pub struct Allocator;

// SAFETY: every call goes to `System` unchanged, and its result is returned unchanged or not at all.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(old, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        give_up();
    }
    memory
}

/// Returns only if no command is running. It allocates nothing.
#[cold]
fn give_up() {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let Some((words, code)) = LAST_WORDS.get() else {
        return;
    };
    let _first = ONE_AT_A_TIME.lock();
    let mut stdout = std::io::stdout().lock();
    let _ = stdout
        .write_all(words.as_bytes())
        .and_then(|()| stdout.flush());
    std::process::exit((*code).into());
}

/// From now on, an allocation that fails prints `words` and ends the process.
pub(crate) fn on_exhaustion(words: String, code: u8) {
    // This makes the buffer of standard output.
    let _ = std::io::stdout().flush();
    if LAST_WORDS.set((words, code)).is_ok() {
        #[cfg(all(unix, feature = "cadical"))]
        watch_cadical();
    }
}

#[cfg(all(unix, feature = "cadical"))]
fn watch_cadical() {
    unsafe extern "C" {
        /// `std::set_new_handler`, by its name in the Itanium C++ ABI.
        #[link_name = "_ZSt15set_new_handlerPFvvE"]
        safe fn set_new_handler(handler: extern "C" fn()) -> Option<extern "C" fn()>;
    }
    extern "C" fn handler() {
        give_up();
    }
    set_new_handler(handler);
}

/// Spares the gigabyte of address space that OxiDD reserves for an idle thread, which only the environment can.
///
/// # Safety
///
/// No other thread may be running.
pub unsafe fn shrink_idle_stacks() {
    const VARIABLE: &str = "OXIDD_STACK_SIZE";
    if std::env::var_os(VARIABLE).is_none() {
        // SAFETY: no other thread can be reading the environment.
        unsafe { std::env::set_var(VARIABLE, "2097152") };
    }
}
