//! A file with one writer, which only grows or is replaced whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::LogError;
use super::codec::RECORD_HEAD;

#[derive(Debug)]
pub(super) struct LogFile {
    path: PathBuf,
    /// `None` after a failed write, since the file may then end in part of a record.
    sound: Option<File>,
    /// A file of its own, because a lock on the log would not outlive a replacement.
    lock: File,
}

impl LogFile {
    /// Becomes the writer of `path`, and reads what is there.
    pub(super) fn lock(path: &Path) -> Result<(Self, Vec<u8>), LogError> {
        let open = |path: &Path| File::options().read(true).append(true).create(true).open(path);
        // Writers that reach the file by different links must meet at one lock.
        let real = open(path).and_then(|_| fs::canonicalize(path)).map_err(LogError::io(path))?;
        let lock_path = real.with_added_extension("lock");
        let lock = open(&lock_path).map_err(LogError::io(&lock_path))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => LogError::Locked { path: path.to_owned() },
            TryLockError::Error(cause) => LogError::io(&lock_path)(cause),
        })?;
        let (mut file, mut bytes) = (open(&real).map_err(LogError::io(path))?, Vec::new());
        let mut this = Self { path: real, sound: None, lock };
        file.read_to_end(&mut bytes).map_err(LogError::io(path))?;
        this.sound = Some(file);
        Ok((this, bytes))
    }

    pub(super) fn is_sound(&self) -> bool {
        self.sound.is_some()
    }

    /// The head is synced before the entry. After a power cut a bad head can then only be the last
    /// thing in the file, and so damage to several records can't pass for a torn one.
    pub(super) fn append(&mut self, record: &[u8]) -> Result<(), LogError> {
        let (head, entry) = record.split_at(RECORD_HEAD);
        let file = self.sound.take().ok_or_else(|| io::Error::other("an earlier write failed"));
        self.sound = Some(
            file.and_then(|file| write(write(file, head)?, entry))
                .map_err(LogError::io(&self.path))?,
        );
        Ok(())
    }

    /// Whatever happens, the file holds all of its old bytes or all of the new.
    pub(super) fn replace(&mut self, bytes: &[u8]) -> Result<(), LogError> {
        self.sound = None;
        let draft = self.path.with_added_extension("trim");
        let prepare = || {
            let file = File::create(&draft)?;
            file.set_permissions(fs::metadata(&self.path)?.permissions())?;
            write(file, bytes)
        };
        let file = prepare().map_err(LogError::io(&draft))?;
        fs::rename(&draft, &self.path)
            .and_then(|()| sync_folder(&self.path))
            .map_err(LogError::io(&self.path))?;
        self.sound = Some(file);
        Ok(())
    }
}

impl Drop for LogFile {
    fn drop(&mut self) {
        // Closing isn't enough while another thread is starting a process, which holds a copy.
        let _ = self.lock.unlock();
    }
}

fn write(mut file: File, bytes: &[u8]) -> io::Result<File> {
    file.write_all(bytes)?;
    file.sync_data()?;
    Ok(file)
}

/// Makes a rename last. Only Unix can open a folder for that.
fn sync_folder(file: &Path) -> io::Result<()> {
    file.parent().filter(|_| cfg!(unix)).map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}
