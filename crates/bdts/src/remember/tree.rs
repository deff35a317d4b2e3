//! A radix tree of histories, each given as a *path*: a sequence of digests, one for each message.
//!
//! Histories that start alike share a node for as long as they agree. A search therefore needs a
//! message's digest only where remembered histories part, and skips every message in between.

use std::collections::HashMap;

/// Tells one entry from every other, even one with the same path.
pub(super) type Id = u64;

#[derive(Debug, Default)]
pub(super) struct Node {
    /// The digests from the end of the parent's label on, which all entries below here share.
    label: Vec<u64>,
    /// The entries whose path ends with this label, the latest last.
    entries: Vec<Id>,
    /// Each child, by the first digest of its label.
    children: HashMap<u64, Node>,
}

/// How far a search got with the digests that it had.
#[derive(Debug, PartialEq)]
pub(super) enum Search {
    /// It has to know the digest at this position of the path.
    Needs(usize),
    /// It is over, with the longest entry that may be a prefix of the path, if there is one.
    Done(Option<Id>),
}

impl Node {
    /// O(length of `path`).
    pub(super) fn insert(&mut self, mut path: &[u64], id: Id) {
        let mut node = self;
        while let Some(&first) = path.first() {
            let leaf = || Self { label: path.to_vec(), ..Self::default() };
            node = node.children.entry(first).or_insert_with(leaf);
            let shared = node.label.iter().zip(path).take_while(|(a, b)| a == b).count();
            node.split(shared);
            path = &path[shared..];
        }
        node.entries.push(id);
    }

    /// Removes an entry that was inserted with `path`, and the nodes that only it needed.
    pub(super) fn remove(&mut self, path: &[u64], id: Id) {
        let Some(first) = path.first() else {
            self.entries.retain(|&it| it != id);
            return;
        };
        let Some(child) = self.children.get_mut(first) else { return };
        child.remove(path.get(child.label.len()..).unwrap_or_default(), id);
        if child.entries.is_empty() && child.children.is_empty() {
            self.children.remove(first);
        } else if child.entries.is_empty() && child.children.len() == 1 {
            child.merge_with_child();
        }
    }

    /// Searches along a path of `length` digests, of which only those in `known` have been worked out.
    ///
    /// The entry that it finds agrees with the path wherever entries part, and in its last digest.
    pub(super) fn search(&self, length: usize, known: &HashMap<usize, u64>) -> Search {
        let (mut node, mut depth, mut candidates) = (self, 0, Vec::new());
        while depth < length && !node.children.is_empty() {
            let Some(digest) = known.get(&depth) else { return Search::Needs(depth) };
            let child = node.children.get(digest).filter(|it| depth + it.label.len() <= length);
            let Some(child) = child else { break };
            (node, depth) = (child, depth + child.label.len());
            if let (Some(&id), Some(last_digest)) = (node.entries.last(), node.label.last()) {
                candidates.push((id, depth - 1, last_digest));
            }
        }
        for (id, last_position, last_digest) in candidates.into_iter().rev() {
            match known.get(&last_position) {
                None => return Search::Needs(last_position),
                Some(digest) if digest == last_digest => return Search::Done(Some(id)),
                Some(_) => {}
            }
        }
        Search::Done(None)
    }

    /// Ends the label after `length` digests, and moves the rest of this node into a child.
    fn split(&mut self, length: usize) {
        let Some(&first) = self.label.get(length) else { return };
        let label = self.label[..length].to_vec();
        let mut rest = std::mem::replace(self, Self { label, ..Self::default() });
        rest.label.drain(..length);
        self.children.insert(first, rest);
    }

    fn merge_with_child(&mut self) {
        if let Some(child) = std::mem::take(&mut self.children).into_values().next() {
            self.label.extend(child.label);
            (self.entries, self.children) = (child.entries, child.children);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::{Node, Search};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_path_is_found_until_it_is_removed(paths in vec(vec(0..3_u64, 1..6), 0..20)) {
            let mut tree = Node::default();
            (0..).zip(&paths).for_each(|(id, path)| tree.insert(path, id));
            for (removed, path) in (0..).zip(&paths) {
                let known = path.iter().copied().enumerate().collect();
                let latest_equal = paths.iter().rposition(|it| it == path).map(|id| id as u64);
                prop_assert_eq!(tree.search(path.len(), &known), Search::Done(latest_equal));
                tree.remove(path, removed);
            }
            prop_assert!(tree.children.is_empty());
        }
    }
}
