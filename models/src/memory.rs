//! Asking for memory before it is needed, as an allocation that fails ends the process.

use crate::{Error, Result};

/// A structure may grow to this size before memory is asked about.
const SURE_BYTES: usize = 32 << 20;

/// Whether so much more memory can be had. This goes past the allocator, which may take a refusal for the end.
pub fn has_room(bytes: usize) -> bool {
    memmap2::MmapMut::map_anon(bytes).is_ok()
}

/// The size up to which a growing structure is known to have memory.
#[derive(Clone, Copy)]
pub struct Room(usize);

impl Default for Room {
    fn default() -> Self {
        Self(SURE_BYTES)
    }
}

impl Room {
    /// An error of the kind `Limit` unless `what`, which now takes so many bytes, can go on growing.
    #[inline]
    pub fn ensure(&mut self, bytes: usize, what: &str) -> Result<()> {
        if bytes <= self.0 {
            return Ok(());
        }
        // Any of its tables may double before it is asked again.
        self.0 = bytes + bytes / 4;
        if has_room(self.0) {
            Ok(())
        } else {
            Err(Error::limit(format!(
                "{what} needs more memory than there is"
            )))
        }
    }
}
