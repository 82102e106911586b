//! Files that appear whole or not at all.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Ends the name of a file that is still being written.
pub(crate) const UNFINISHED: &str = ".unfinished";

pub(crate) type Sink = BufWriter<File>;

/// Replaces the file at `path`, so that a reader or a crash finds the old bytes or the new.
pub(crate) fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
    stream_atomically(path.as_ref(), |sink| sink.write_all(bytes.as_ref()))
}

/// [`write_atomically`] for a file too large to hold in memory.
pub(crate) fn stream_atomically<T>(
    path: &Path,
    fill: impl FnOnce(&mut Sink) -> io::Result<T>,
) -> Result<T> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(UNFINISHED);
    let write = || {
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        let folder = folder.unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut sink = BufWriter::with_capacity(1 << 16, File::create(&draft)?);
        let outcome = fill(&mut sink)?;
        sink.into_inner()?.sync_all()?;
        fs::rename(&draft, path)?;
        sync_folder(folder);
        Ok(outcome)
    };
    write().map_err(|fault| {
        let _ = fs::remove_file(&draft);
        cannot_write(path, fault)
    })
}

/// Makes the names in a folder survive a power cut, on the file systems that allow it.
pub(crate) fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

pub(crate) fn cannot_write(path: &Path, fault: io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {fault}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        write_atomically(&path, "old").unwrap();
        let failed = stream_atomically::<()>(&path, |sink| {
            sink.write_all(b"new")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(failed, Err(Error::Failed(text)) if text.contains("table.csv")));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
