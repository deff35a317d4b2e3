//! One repository's part of the standard cache: `refs/`, `snapshots/`, `blobs/` and `.no_exist/`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hf_hub::{Cache, CacheRepo, Repo, RepoType};
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::transfer::{Failure, RETRY};
use crate::LoadError;

/// Larger files are weights. They are checked as they arrive, and not again on every use.
const RECHECKED_BYTES: u64 = 64 << 20;

pub(super) enum Cached {
    Intact(PathBuf),
    /// The hub has said that there is no such file.
    Absent,
    Unknown,
}

pub(super) struct Shelf {
    name: String,
    revision: String,
    folder: PathBuf,
    layout: CacheRepo,
}

/// Names end up in paths and URLs, so they may hold only what the hub itself allows.
pub(super) fn check_name(name: &str) -> Result<(), LoadError> {
    let is_plain = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    if name.split('/').all(is_plain) {
        Ok(())
    } else {
        Err(LoadError::Unknown { name: format!("hf:{name}") })
    }
}

impl Shelf {
    pub(super) fn new(cache: &Path, repository: &str) -> Result<Self, LoadError> {
        let (name, revision) = repository.split_once('@').unwrap_or((repository, "main"));
        check_name(name)?;
        check_name(revision)?;
        let repo = Repo::with_revision(name.to_owned(), RepoType::Model, revision.to_owned());
        Ok(Self {
            name: name.to_owned(),
            revision: revision.to_owned(),
            folder: cache.join(repo.folder_name()),
            layout: Cache::new(cache.to_owned()).repo(repo),
        })
    }

    pub(super) fn url_path(&self, file: &str) -> String {
        let revision = self.revision.replace('/', "%2F");
        format!("/{}/resolve/{revision}/{file}", self.name)
    }

    pub(super) fn find(&self, file: &str) -> Cached {
        let Some(commit) = self.commit() else { return Cached::Unknown };
        let pointer = self.layout.pointer_path(&commit).join(file);
        if is_intact(&pointer).unwrap_or(false) {
            Cached::Intact(pointer)
        } else if self.absence(file, &commit).exists() {
            Cached::Absent
        } else {
            Cached::Unknown
        }
    }

    /// Nothing appears in the cache until the whole body has arrived and matches its checksum.
    pub(super) fn store(
        &self,
        file: &str,
        commit: &str,
        etag: &str,
        mut body: impl Read,
    ) -> Result<PathBuf, Failure> {
        let unwritable = |error: io::Error| Failure {
            reason: format!("{}: {error}", self.folder.display()),
            advice: "set HF_HUB_CACHE to a folder that can be written",
        };
        let blobs = self.folder.join("blobs");
        fs::create_dir_all(&blobs).map_err(unwritable)?;
        let create = |path: &Path| File::create_new(path);
        let mut arriving = tempfile::Builder::new().make_in(&blobs, create).map_err(unwritable)?;
        io::copy(&mut body, &mut arriving)
            .map_err(|error| Failure { reason: error.to_string(), advice: RETRY })?;
        if !matches_checksum(arriving.path(), etag).map_err(unwritable)? {
            return Err(Failure { reason: "it doesn't match its checksum".into(), advice: RETRY });
        }
        arriving.persist(blobs.join(etag)).map_err(|failed| unwritable(failed.error))?;

        let pointer = self.layout.pointer_path(commit).join(file);
        let blob = format!("{}blobs/{etag}", "../".repeat(file.split('/').count() + 1));
        link(Path::new(&blob), &pointer).and_then(|()| self.record(commit)).map_err(unwritable)?;
        Ok(pointer)
    }

    pub(super) fn record_absence(&self, file: &str, commit: &str) -> io::Result<()> {
        let marker = self.absence(file, commit);
        fs::create_dir_all(marker.parent().unwrap_or(&self.folder))?;
        File::create(marker)?;
        self.record(commit)
    }

    fn absence(&self, file: &str, commit: &str) -> PathBuf {
        self.folder.join(".no_exist").join(commit).join(file)
    }

    fn record(&self, commit: &str) -> io::Result<()> {
        if self.commit().as_deref() == Some(commit) {
            Ok(())
        } else {
            self.layout.create_ref(commit)
        }
    }

    fn commit(&self) -> Option<String> {
        if is_hex(&self.revision, 40) {
            return Some(self.revision.clone());
        }
        let saved = fs::read_to_string(self.folder.join("refs").join(&self.revision)).ok()?;
        Some(saved.trim().to_owned()).filter(|commit| !commit.is_empty())
    }
}

/// A pointer names its blob, and a blob's name is its checksum.
fn is_intact(pointer: &Path) -> io::Result<bool> {
    // The blob may itself link to a store that repositories share, where names are other hashes.
    let blob = fs::read_link(pointer).unwrap_or_default();
    let name = blob.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    Ok(fs::metadata(pointer)?.len() > RECHECKED_BYTES || matches_checksum(pointer, name)?)
}

/// An ETag is the SHA-256 of a large file, or Git's hash of a small one. Any other proves nothing.
fn matches_checksum(path: &Path, etag: &str) -> io::Result<bool> {
    fn digest<D: Digest + io::Write>(mut hasher: D, mut file: File) -> io::Result<String> {
        io::copy(&mut file, &mut hasher)?;
        Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
    }
    let file = File::open(path)?;
    if is_hex(etag, 64) {
        Ok(digest(Sha256::new(), file)? == etag)
    } else if is_hex(etag, 40) {
        let header = format!("blob {}\0", file.metadata()?.len());
        Ok(digest(Sha1::new_with_prefix(header), file)? == etag)
    } else {
        Ok(true)
    }
}

fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Points `pointer` at `blob`, which is relative to it, replacing what was there in one step.
fn link(blob: &Path, pointer: &Path) -> io::Result<()> {
    let folder = pointer.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let fresh = tempfile::Builder::new().make_in(folder, |path| {
        cfg_select! {
            unix => std::os::unix::fs::symlink(blob, path),
            _ => fs::hard_link(folder.join(blob), path),
        }
    })?;
    fresh.persist(pointer).map_err(|failed| failed.error)
}
