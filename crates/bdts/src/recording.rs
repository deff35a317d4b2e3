//! Keeps a stored branch equal to a history that someone else owns, and may rewrite.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

use bdts_chat::Request;
use bdts_chat::wire::Repairs;
use bdts_store::{Batch, Branch, Error};
use serde_json::Value;

/// A stored branch that follows a history which is handed over whole on every turn.
///
/// A branch only grows, but a framework may edit or drop old messages. While the history only grows,
/// its new messages are appended. When it has been rewritten, the recording goes on in a fork from
/// where the two part, so nothing that was stored is lost. It keeps a copy of the branch's messages to
/// compare against, and reads each from the store once.
///
/// ```
/// use bdts::{Recording, Request, Store};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path().join("traces.db"))?;
/// let main = store.create("run", &Request::parse("[]")?)?;
/// let mut recording = Recording::new(main.clone());
///
/// recording.follow(&Request::parse(r#"[{"role": "user", "content": "Hi"}]"#)?, "edit")?;
/// assert_eq!(recording.branch(), &main);
/// recording.follow(&Request::parse(r#"[{"role": "user", "content": "Hello"}]"#)?, "edit")?;
/// assert!(recording.branch().name().starts_with("edit-"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Recording {
    branch: Branch,
    /// The branch's first messages, as far as they have been read.
    known: Vec<String>,
}

/// How a request's messages compare with those of a [`Recording`]'s branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// How many messages both start with.
    pub shared: usize,
    /// How many messages the branch has in all.
    pub stored: usize,
}

impl Recording {
    /// Starts on `branch`, whatever it holds. Nothing is read yet.
    pub fn new(branch: Branch) -> Self {
        Self { branch, known: Vec::new() }
    }

    /// The branch that it is on now.
    pub fn branch(&self) -> &Branch {
        &self.branch
    }

    /// An estimate of the memory that its copy of the messages holds.
    pub fn bytes(&self) -> usize {
        self.known.iter().map(|json| size_of::<String>() + json.len()).sum()
    }

    /// Compares `request` with the branch, including what other writers have added. Messages are
    /// compared as JSON values, so spacing and the order of keys don't matter.
    pub fn overlap(&mut self, request: &Request<'_>) -> Result<Overlap, Error> {
        self.known.extend(self.branch.messages(self.known.len()..usize::MAX)?);
        let listed = as_list(request)?;
        let pairs = self.known.iter().zip(listed.as_ref().unwrap_or(request).messages());
        let shared = pairs.take_while(|(stored, given)| is_same_json(stored, given)).count();
        Ok(Overlap { shared, stored: self.known.len() })
    }

    /// A recording of a new branch with this one's first `length` messages. The branch's name is
    /// `label`, a hyphen and a random suffix, so that no other writer picks it.
    pub fn fork(&self, label: &str, length: usize) -> Result<Self, Error> {
        // A forked process inherits the random state, so the process and the time are hashed too.
        let suffix = RandomState::new().hash_one((std::process::id(), SystemTime::now())) as u32;
        let branch = self.branch.fork(&format!("{label}-{suffix:08x}"), length)?;
        Ok(Self { branch, known: self.known.iter().take(length).cloned().collect() })
    }

    /// Makes [`branch`](Self::branch) hold just the messages and the other fields of `request`.
    ///
    /// If the branch has messages that `request` lacks, or another writer appends at the same time, the
    /// recording moves to a [`fork`](Self::fork) named after `label`. The fork is not made live.
    pub fn follow(&mut self, request: &Request<'_>, label: &str) -> Result<(), Error> {
        let listed = as_list(request)?;
        let request = listed.as_ref().unwrap_or(request);
        let Overlap { shared, stored } = self.overlap(request)?;
        if shared == stored {
            match self.store_from(request, shared) {
                Err(Error::Conflict { .. }) => {}
                done => return done,
            }
        }
        *self = self.fork(label, shared)?;
        self.store_from(request, shared)
    }

    /// Stores the request's other fields if they have changed, and its messages from `start` on.
    fn store_from(&self, request: &Request<'_>, start: usize) -> Result<(), Error> {
        let fields = request.with_messages([]);
        if !is_same_json(&self.branch.request()?.with_messages([]), &fields) {
            self.branch.set_request(&Request::parse(fields)?)?;
        }
        if start < request.messages().len() {
            let batch = Batch::from_json(request.messages().skip(start));
            self.branch.extend(&batch.expect_head(start))?;
        }
        Ok(())
    }
}

/// If `request` has a bare text in place of its messages, the same request with a list of one.
fn as_list(request: &Request<'_>) -> Result<Option<Request<'static>>, Error> {
    let first = request.message(0).and_then(|json| serde_json::from_str::<String>(json).ok());
    let Some(text) = first else { return Ok(None) };
    let json = request.with_messages([request.format().user_message(&text).as_str()]);
    Ok(Some(Request::parse_as(json, request.format())?))
}

/// `given` comes from a request, which was repaired as it was read.
fn is_same_json(stored: &str, given: &str) -> bool {
    let value = |json: &str| serde_json::from_str::<Value>(json).ok();
    stored == given
        || value(&Repairs::default().mend(stored)).is_some_and(|it| Some(it) == value(given))
}
