//! Opens and decodes the input, as UTF-8 or, after a byte order mark, UTF-16.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use tempfile::TempDir;

use crate::failure::{Failure, Kind};

pub(crate) struct Input {
    pub(crate) name: String,
    /// Its size, if it is a file.
    pub(crate) bytes: Option<u64>,
    reader: Box<dyn BufRead>,
}

impl Input {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let (name, bytes, source): (_, _, Box<dyn Read>) = match path {
            None if io::stdin().is_terminal() => {
                return Err(Failure::new(Kind::Usage, "name a file, or - to read what you type"));
            }
            Some(path) if path != "-" => {
                let name = path.display().to_string();
                let file = File::open(path).map_err(|error| Failure::input(error).at(&name))?;
                let bytes = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
                (name, bytes, Box::new(file))
            }
            _ => ("standard input".into(), None, Box::new(io::stdin())),
        };
        let decoded =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source);
        Ok(Self { name, bytes, reader: Box::new(BufReader::with_capacity(1 << 16, decoded)) })
    }

    /// For a reader that makes several passes: a pipe is first copied to a private folder.
    pub(crate) fn rereadable(path: &Path) -> Result<Rereadable, Failure> {
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let copy = || {
            let mut source: Box<dyn Read> =
                if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            if path != "-" && path.is_file() {
                return Ok((path.into(), None));
            }
            let folder = tempfile::tempdir()?;
            let copy = folder.path().join("log.jsonl");
            io::copy(&mut source, &mut File::create(&copy)?).map(|_| (copy, Some(folder)))
        };
        let (path, _folder) = copy().map_err(|error| Failure::input(error).at(&name))?;
        Ok(Rereadable { name, path, _folder })
    }

    pub(crate) fn read_all(&mut self) -> Result<String, Failure> {
        text(self.read_bytes()?).map_err(|failure| failure.at(&self.name))
    }

    pub(crate) fn read_bytes(&mut self) -> Result<Vec<u8>, Failure> {
        let mut bytes =
            Vec::with_capacity(self.bytes.and_then(|it| it.try_into().ok()).unwrap_or(0));
        self.reader
            .read_to_end(&mut bytes)
            .map_err(|error| Failure::input(error).at(&self.name))?;
        Ok(bytes)
    }

    /// The next line with its line end, not yet checked to be text.
    pub(crate) fn read_line(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        let mut line = Vec::new();
        self.reader
            .read_until(b'\n', &mut line)
            .map_err(|error| Failure::input(error).at(&self.name))?;
        Ok(Some(line).filter(|line| !line.is_empty()))
    }
}

pub(crate) struct Rereadable {
    name: String,
    path: PathBuf,
    _folder: Option<TempDir>,
}

impl Rereadable {
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Has a failure name the input, and not its copy.
    pub(crate) fn blame(&self, failure: Failure) -> Failure {
        Failure::new(
            failure.kind,
            failure.message.replace(&self.path.display().to_string(), &self.name),
        )
    }
}

pub(crate) fn text(bytes: Vec<u8>) -> Result<String, Failure> {
    // ASCII in UTF-16 is valid UTF-8, with a NUL beside each letter.
    if matches!(bytes[..], [0, 1..=127, 0, 1..=127, ..] | [1..=127, 0, 1..=127, 0, ..]) {
        return Err(Failure::input(
            "this looks like UTF-16 with no byte order mark: save it as UTF-8",
        ));
    }
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let place = match valid.iter().filter(|&&byte| byte == b'\n').count() {
            0 => String::new(),
            lines => format!(", on line {}", lines + 1),
        };
        Failure::input(format_args!(
            "byte {}{place} is not UTF-8: save the text as UTF-8",
            valid.len() + 1
        ))
    })
}
