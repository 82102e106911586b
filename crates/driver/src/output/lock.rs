//! A lock on a file, which the system takes back when the process ends, however it ends.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The files that this process has locked. A record lock is the whole process's: it would not
/// keep out a second run on another thread, and that run would release it by closing the file.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub(super) struct Lock {
    path: PathBuf,
    file: Option<File>,
    /// Why the file system could not lock, as some network file systems cannot.
    pub unguarded: Option<io::Error>,
}

impl Lock {
    /// Locks the file of this name in a folder, making it if need be. `None` if it is taken.
    pub fn take(folder: &Path, name: &str) -> io::Result<Option<Self>> {
        let path = folder.canonicalize().unwrap_or(folder.into()).join(name);
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        if held.contains(&path) {
            return Ok(None);
        }
        // Windows cannot lock a file that is open only for appending.
        let mut options = File::options();
        let file = options.read(true).append(true).create(true).open(&path)?;
        let unguarded = match try_lock(&file) {
            Ok(()) => None,
            Err(TryLockError::Error(fault)) => Some(fault),
            Err(TryLockError::WouldBlock) => return Ok(None),
        };
        held.push(path.clone());
        Ok(Some(Self {
            path,
            file: Some(file),
            unguarded,
        }))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        drop(self.file.take());
        held.retain(|path| *path != self.path);
    }
}

/// Takes an `fcntl` lock, since on some cluster file systems an `flock` binds only its own node.
#[cfg(unix)]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;
    fcntl_lock(file, FlockOperation::NonBlockingLockExclusive).map_err(|fault| match fault {
        Errno::AGAIN | Errno::ACCESS => TryLockError::WouldBlock,
        _ => TryLockError::Error(fault.into()),
    })
}

#[cfg(not(unix))]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_process_cannot_take_a_lock_twice() {
        let folder = tempfile::tempdir().unwrap();
        let first = Lock::take(folder.path(), "lock").unwrap();
        assert!(first.is_some());
        let again = || Lock::take(&folder.path().join("."), "lock").unwrap();
        assert!(again().is_none());
        drop(first);
        assert!(again().is_some());
    }
}
