//! A trie over the segments of keys. Its nodes lie in one array, so nothing recurses.

use std::collections::HashMap;

pub(crate) const SEPARATOR: &str = "/";

pub(crate) fn segments(key: &str) -> impl Iterator<Item = &str> {
    key.split('/').filter(|segment| !segment.is_empty())
}

/// A value equal to its default counts as absent.
#[derive(Clone, Debug)]
pub(crate) struct Trie<T> {
    nodes: Vec<Node<T>>,
    free: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
struct Node<T> {
    value: T,
    children: HashMap<Box<str>, usize>,
}

impl<T: Default + PartialEq> Trie<T> {
    pub(crate) fn new() -> Self {
        Self { nodes: vec![Node::default()], free: Vec::new() }
    }

    /// The values from the empty key down to `key`, as far as they go, and whether each is `key`'s.
    pub(crate) fn along<'t>(&'t self, key: &str) -> impl Iterator<Item = (&'t T, bool)> {
        let (mut rest, mut next) = (segments(key), Some(0));
        std::iter::from_fn(move || {
            let (node, segment) = (&self.nodes[next?], rest.next());
            next = segment.and_then(|segment| node.children.get(segment).copied());
            Some((&node.value, segment.is_none()))
        })
    }

    pub(crate) fn get(&self, key: &str) -> Option<&T> {
        self.find(key).map(|node| &self.nodes[node].value)
    }

    /// The values below `key` whose next segment `accepts` takes, in no order.
    pub(crate) fn below(
        &self,
        key: &str,
        mut accepts: impl FnMut(&str) -> bool,
    ) -> impl Iterator<Item = &T> {
        let children = self.find(key).into_iter().flat_map(|node| &self.nodes[node].children);
        let mut stack: Vec<_> =
            children.filter(|(segment, _)| accepts(segment)).map(|(_, &node)| node).collect();
        std::iter::from_fn(move || {
            let node = &self.nodes[stack.pop()?];
            stack.extend(node.children.values());
            Some(&node.value)
        })
    }

    /// Changes the value of `key`, and then frees the nodes that lead to nothing.
    pub(crate) fn update<R>(&mut self, key: &str, change: impl FnOnce(&mut T) -> R) -> R {
        let (mut node, mut path) = (0, Vec::new());
        for segment in segments(key) {
            path.push((node, segment));
            node = self.nodes[node]
                .children
                .get(segment)
                .copied()
                .unwrap_or_else(|| self.add(node, segment));
        }
        let result = change(&mut self.nodes[node].value);
        for (parent, segment) in path.into_iter().rev() {
            if !self.nodes[node].children.is_empty() || self.nodes[node].value != T::default() {
                break;
            }
            self.nodes[node] = Node::default();
            self.nodes[parent].children.remove(segment);
            self.free.push(node);
            node = parent;
        }
        result
    }

    fn find(&self, key: &str) -> Option<usize> {
        segments(key).try_fold(0, |node, segment| self.nodes[node].children.get(segment).copied())
    }

    fn add(&mut self, parent: usize, segment: &str) -> usize {
        let node = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        });
        self.nodes[parent].children.insert(segment.into(), node);
        node
    }
}

#[cfg(test)]
mod tests {
    use super::Trie;

    #[test]
    fn nodes_that_lead_to_nothing_are_used_again() {
        let mut trie = Trie::<u32>::new();
        for n in 0..1000 {
            let key = format!("a/{n}/b");
            trie.update(&key, |value| *value = 1);
            trie.update(&key, |value| *value = 0);
        }
        assert_eq!((trie.nodes.len(), trie.free.len()), (4, 3));
    }
}
