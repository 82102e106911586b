//! Files that appear whole or not at all.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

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
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let folder = folder.unwrap_or(Path::new("."));
    let created = fs::create_dir_all(folder).and_then(|()| create_draft(path));
    let (draft, file) = created.map_err(|fault| cannot_write(path, fault))?;
    let write = || {
        let mut sink = BufWriter::with_capacity(1 << 16, file);
        let outcome = fill(&mut sink)?;
        sync(&sink.into_inner()?)?;
        fs::rename(&draft, path)?;
        sync_folder(folder);
        Ok(outcome)
    };
    write().map_err(|fault| {
        let _ = fs::remove_file(&draft);
        cannot_write(path, fault)
    })
}

/// A draft that no other writer of `path` has: `NAME.0.unfinished`, or the next number that is free.
fn create_draft(path: &Path) -> io::Result<(PathBuf, File)> {
    let mut number = 0_u64;
    loop {
        let mut draft = path.as_os_str().to_owned();
        draft.push(format!(".{number}{UNFINISHED}"));
        match File::create_new(&draft) {
            Err(fault) if fault.kind() == io::ErrorKind::AlreadyExists => number += 1,
            created => return Ok((draft.into(), created?)),
        }
    }
}

/// The name of the file that this is a draft of, if it is one.
pub(super) fn drafted(name: &str) -> Option<&str> {
    let name = name.strip_suffix(UNFINISHED)?;
    match name.rsplit_once('.') {
        Some((name, number)) if number.parse::<u64>().is_ok() => Some(name),
        // Release 0.1.0 did not number its drafts.
        _ => Some(name),
    }
}

/// Waits until a file is on the disk.
pub(super) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|fault| sync_plainly(file, fault))
}

/// On macOS `sync_all` asks for `F_FULLFSYNC`, which network shares refuse though they have `fsync`.
#[cfg(unix)]
fn sync_plainly(file: &File, fault: io::Error) -> io::Result<()> {
    use rustix::io::Errno;
    let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
    match Errno::from_io_error(&fault).is_some_and(|code| refusals.contains(&code)) {
        true => Ok(rustix::fs::fsync(file)?),
        false => Err(fault),
    }
}

#[cfg(not(unix))]
fn sync_plainly(_: &File, fault: io::Error) -> io::Result<()> {
    Err(fault)
}

/// Makes the names in a folder survive a power cut, on the file systems that allow it.
pub(crate) fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| sync(&folder));
}

pub(crate) fn cannot_write(path: &Path, fault: io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {fault}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writers_of_one_file_have_drafts_of_their_own() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let outer = stream_atomically(&path, |sink| {
            sink.write_all(b"slow").and_then(|()| sink.flush())?;
            write_atomically(&path, "quick one").unwrap();
            assert_eq!(fs::read(&path)?, b"quick one");
            let names = crate::output::folder::names(folder.path()).unwrap();
            assert_eq!(drafted(&names[1]), Some("table.csv"));
            Ok(())
        });
        outer.unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"slow");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn a_refused_flush_falls_back_but_a_failed_one_does_not() {
        use rustix::io::Errno;
        let file = tempfile::tempfile().unwrap();
        assert!(sync_plainly(&file, Errno::NOTSUP.into()).is_ok());
        assert!(sync_plainly(&file, Errno::IO.into()).is_err());
    }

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
