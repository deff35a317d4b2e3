//! One file of a log, and the records in it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use crate::record::Record;
use crate::{Error, Warning};

/// A file of a [`Log`](crate::Log), as long as it was when that was opened. The agent may write on.
#[derive(Clone, Debug)]
pub struct LogFile<'t> {
    path: String,
    source: Source<'t>,
    /// The sub-agent whose log it is.
    pub(crate) agent: Option<String>,
    pub(crate) is_attachment: bool,
}

#[derive(Clone, Debug)]
enum Source<'t> {
    Disk(PathBuf, u64),
    Memory(&'t [u8]),
}

/// What a reader made of a record.
#[derive(PartialEq)]
pub(crate) enum Reading {
    Known,
    /// It should hold a message, but not in a shape that is known.
    Unknown,
}

impl<'t> LogFile<'t> {
    pub(crate) fn on_disk(place: &Path, path: String) -> Result<Self, Error> {
        let bytes =
            place.metadata().map_err(|cause| Error::Io { path: place.into(), cause })?.len();
        Ok(Self {
            path,
            source: Source::Disk(place.into(), bytes),
            agent: None,
            is_attachment: false,
        })
    }

    pub(crate) fn in_memory(bytes: &'t [u8], name: &str) -> Self {
        Self { path: name.into(), source: Source::Memory(bytes), agent: None, is_attachment: false }
    }

    /// Its path from the first file's folder, with `/` between the parts.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Whether it only goes with the log, and holds no records.
    pub fn is_attachment(&self) -> bool {
        self.is_attachment
    }

    /// Its bytes, from the start.
    pub fn open(&self) -> Result<impl BufRead + use<'t>, Error> {
        Ok::<Box<dyn BufRead>, _>(match &self.source {
            Source::Memory(bytes) => Box::new(*bytes),
            Source::Disk(place, bytes) => {
                let file = File::open(place).map_err(|cause| self.error(cause))?;
                Box::new(BufReader::with_capacity(1 << 16, file.take(*bytes)))
            }
        })
    }

    /// Gives each record to `read`, and returns the faults of the lines.
    pub(crate) fn records<E: From<Error>>(
        &self,
        mut read: impl FnMut(&Record<'_>) -> Result<Reading, E>,
    ) -> Result<Vec<Warning>, E> {
        let (mut input, mut line, mut torn) = (self.open()?, Vec::new(), None);
        let (mut bad, mut unknown) = (None, None);
        let note = |first: &mut Option<(usize, usize)>, line| first.get_or_insert((line, 0)).1 += 1;
        for number in 1.. {
            line.clear();
            if input.read_until(b'\n', &mut line).map_err(|cause| self.error(cause))? == 0 {
                break;
            }
            match record(&line) {
                Some(record) if read(&record)? == Reading::Unknown => note(&mut unknown, number),
                Some(_) => {}
                None if line.trim_ascii().is_empty() => {}
                None if !line.ends_with(b"\n") => torn = Some(number),
                None => note(&mut bad, number),
            }
        }
        let file = || self.path.clone();
        let warnings = [
            torn.map(|line| Warning::TornLine { file: file(), line }),
            bad.map(|(line, count)| Warning::BadLines { file: file(), line, count }),
            unknown.map(|(line, count)| Warning::UnknownMessages { file: file(), line, count }),
        ];
        Ok(warnings.into_iter().flatten().collect())
    }

    /// The first answer that `test` gives for one of the first `most` lines.
    pub(crate) fn find<T>(
        &self,
        most: usize,
        mut test: impl FnMut(&Record<'_>) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let mut input = self.open()?;
        for _ in 0..most {
            let mut line = Vec::new();
            // A large file of another kind may be all one line.
            input
                .by_ref()
                .take(64 << 20)
                .read_until(b'\n', &mut line)
                .map_err(|cause| self.error(cause))?;
            if let Some(found) = record(&line).and_then(|record| test(&record)) {
                return Ok(Some(found));
            } else if !line.ends_with(b"\n") {
                break;
            }
        }
        Ok(None)
    }

    fn error(&self, cause: io::Error) -> Error {
        match &self.source {
            Source::Disk(place, _) => Error::Io { path: place.clone(), cause },
            Source::Memory(_) => Error::Io { path: self.path.clone().into(), cause },
        }
    }
}

fn record(line: &[u8]) -> Option<Record<'_>> {
    Record::parse(str::from_utf8(line).ok()?.trim_start_matches('\u{feff}').trim_ascii())
}
