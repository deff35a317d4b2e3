//! The *state of the work*: the facts that change from call to call, of which only the latest value counts.
//! A record says them once, in labelled sections after its last entry.

use serde::{Deserialize, Serialize};

use super::{directory, failures, files, pages, running};
use crate::understand::Action;

const ITEM: &str = "- ";

/// One kind of fact about the state of the work.
pub(crate) trait Section {
    /// The line that it starts with.
    fn heading(&self) -> &'static str;

    fn take_in(&mut self, action: &Action<'_>);

    /// Takes in the start of a harness's notice.
    fn take_notice(&mut self, _text: &str) {}

    /// Its lines, each without its dash. `detail` says how many of the most useful facts to give: one or
    /// a few for each step up from 0, as fits this kind of fact.
    fn lines(&self, detail: usize) -> Vec<String>;

    /// Takes back a line that [`lines`](Self::lines) gave.
    fn restore(&mut self, line: &str);

    /// Its heading and its lines, each after a line end. It is empty if there are no facts.
    fn text(&self, detail: usize) -> String {
        let lines = self.lines(detail);
        let heading = lines.first().map(|_| ["\n", self.heading(), ""]);
        heading.into_iter().chain(lines.iter().map(|line| ["\n", ITEM, line])).flatten().collect()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    directory: directory::Directory,
    running: running::Running,
    failures: failures::Failures,
    pub(super) changed: files::ChangedFiles,
    pages: pages::Pages,
}

impl State {
    /// In the order in which they are written.
    pub(crate) fn sections(&self) -> [&dyn Section; 5] {
        [&self.directory, &self.running, &self.failures, &self.changed, &self.pages]
    }

    pub(super) fn sections_mut(&mut self) -> [&mut dyn Section; 5] {
        [
            &mut self.directory,
            &mut self.running,
            &mut self.failures,
            &mut self.changed,
            &mut self.pages,
        ]
    }

    /// Each heading among `lines`, with the items under it.
    pub(super) fn items<'l>(lines: &[&'l str]) -> impl Iterator<Item = (&'l str, &'l str)> {
        let sections = lines.chunk_by(|_, next| next.starts_with(ITEM));
        sections.flat_map(|it| it[1..].iter().map(|item| (it[0], &item[ITEM.len()..])))
    }

    /// What these lines of a summary say. A section that is not known is passed over.
    pub(super) fn restored(lines: &[&str]) -> Self {
        let mut this = Self::default();
        for (heading, item) in Self::items(lines) {
            let sections = this.sections_mut().into_iter();
            sections.filter(|it| it.heading() == heading).for_each(|it| it.restore(item));
        }
        this
    }
}
