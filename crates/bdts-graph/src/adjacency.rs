//! The children of each vertex, in order of id.
//!
//! A few children form a sorted ring through the vertices themselves, which needs no allocation.
//! More than [`MOST_IN_RING`] move to one B-tree for each state: the paper's balanced buckets.
//! The ring's bound is a constant, so the paper's bounds hold for both.

use std::collections::{BTreeMap, btree_map};
use std::iter::Peekable;

pub(crate) type Slot = u32;
pub(crate) const NONE: Slot = Slot::MAX;

pub(crate) const MOST_IN_RING: u8 = 32;
const IN_BUCKETS: u8 = u8::MAX;

/// 24 bytes, for a state of up to two.
#[derive(Clone)]
pub(crate) struct Vertex<S> {
    pub(crate) id: u64,
    pub(crate) parent: Slot,
    /// `None` exactly if there is no parent.
    pub(crate) state: Option<S>,
    /// The next sibling in the ring. The last leads to the first.
    next: Slot,
    /// The last child in the ring, or else an index into the buckets.
    children: Slot,
    ring_len: u8,
}

impl<S> Vertex<S> {
    #[inline]
    pub(crate) fn family(&self) -> Family {
        Family(u64::from(self.ring_len) << 32 | u64::from(self.children))
    }
}

/// Where the children of one vertex are: its `ring_len` and `children`, in one word.
#[derive(Clone, Copy, Default)]
pub(crate) struct Family(u64);

impl Family {
    /// Buckets that have been emptied don't count as empty.
    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 >> 32 == 0
    }

    #[inline]
    fn parts(self) -> (Slot, u8) {
        (self.0 as Slot, (self.0 >> 32) as u8)
    }
}

type Buckets<S> = Vec<(S, BTreeMap<u64, Slot>)>;

#[derive(Clone)]
pub(crate) struct Adjacency<S> {
    pub(crate) vertices: Vec<Vertex<S>>,
    buckets: Vec<Buckets<S>>,
}

impl<S: Copy + Eq> Adjacency<S> {
    pub(crate) fn new() -> Self {
        Self { vertices: Vec::new(), buckets: Vec::new() }
    }

    #[inline]
    pub(crate) fn at(&self, slot: Slot) -> &Vertex<S> {
        &self.vertices[slot as usize]
    }

    #[inline]
    fn at_mut(&mut self, slot: Slot) -> &mut Vertex<S> {
        &mut self.vertices[slot as usize]
    }

    #[inline]
    pub(crate) fn push(&mut self, id: u64) -> Slot {
        self.vertices.push(Vertex {
            id,
            parent: NONE,
            state: None,
            next: NONE,
            children: NONE,
            ring_len: 0,
        });
        (self.vertices.len() - 1) as Slot
    }

    /// Gives a parent to a vertex that has none.
    #[inline]
    pub(crate) fn link(&mut self, parent: Slot, child: Slot, state: S) {
        let Vertex { children: last, ring_len, .. } = *self.at(parent);
        let vertex = self.at_mut(child);
        (vertex.parent, vertex.state, vertex.next) = (parent, Some(state), child);
        let id = vertex.id;
        if ring_len >= MOST_IN_RING {
            return self.link_in_buckets(parent, child);
        }
        let is_last = ring_len == 0 || self.at(last).id < id;
        if ring_len > 0 {
            let before = if is_last { last } else { self.before(last, id) };
            self.at_mut(child).next = std::mem::replace(&mut self.at_mut(before).next, child);
        }
        let parent = self.at_mut(parent);
        (parent.children, parent.ring_len) = (if is_last { child } else { last }, ring_len + 1);
    }

    fn link_in_buckets(&mut self, parent: Slot, child: Slot) {
        let mut arriving = vec![];
        if self.at(parent).ring_len != IN_BUCKETS {
            let mut ring = self.cursor(self.at(parent).family(), &mut |_| true);
            arriving.extend(std::iter::from_fn(|| ring.next(self, &mut |_| true)));
            let index = self.buckets.len() as Slot;
            self.buckets.push(Vec::new());
            let parent = self.at_mut(parent);
            (parent.children, parent.ring_len) = (index, IN_BUCKETS);
        }
        let buckets = &mut self.buckets[self.vertices[parent as usize].children as usize];
        for slot in arriving.into_iter().chain([child]) {
            let Vertex { id, state, .. } = self.vertices[slot as usize];
            match buckets.iter_mut().find(|(it, _)| Some(*it) == state) {
                Some((_, bucket)) => drop(bucket.insert(id, slot)),
                None => buckets.extend(state.map(|state| (state, BTreeMap::from([(id, slot)])))),
            }
        }
    }

    /// Takes a vertex from its parent, if it has one.
    pub(crate) fn unlink(&mut self, child: Slot) {
        let Vertex { id, parent, state: Some(state), next, .. } = *self.at(child) else { return };
        let Vertex { children, ring_len, .. } = *self.at(parent);
        if ring_len == IN_BUCKETS {
            self.buckets[children as usize].retain_mut(|(it, bucket)| {
                *it != state || bucket.remove(&id).is_none() || !bucket.is_empty()
            });
        } else {
            let before = self.before(children, id);
            self.at_mut(before).next = next;
            let parent = self.at_mut(parent);
            (parent.children, parent.ring_len) =
                (if children == child { before } else { children }, ring_len - 1);
        }
        let vertex = self.at_mut(child);
        (vertex.parent, vertex.state) = (NONE, None);
    }

    /// The member of a ring that comes before the place of `id`, which is at most the last's id.
    fn before(&self, last: Slot, id: u64) -> Slot {
        let mut before = last;
        while self.at(self.at(before).next).id < id {
            before = self.at(before).next;
        }
        before
    }

    /// The children in order, unless they are in buckets.
    #[inline]
    pub(crate) fn ring(&self, family: Family) -> Option<impl Iterator<Item = &Vertex<S>>> {
        let (vertices, (last, ring_len)) = (&self.vertices[..], family.parts());
        let mut vertex = vertices.get(last as usize).filter(|_| ring_len != IN_BUCKETS)?;
        Some((0..ring_len).map(move |_| {
            vertex = &vertices[vertex.next as usize];
            vertex
        }))
    }

    #[inline]
    pub(crate) fn cursor(&self, family: Family, accepts: &mut impl FnMut(S) -> bool) -> Cursor<'_> {
        let (children, ring_len) = family.parts();
        if ring_len != IN_BUCKETS {
            return Cursor { previous: children, left: ring_len, merge: None };
        }
        let accepted = self.buckets[children as usize].iter().filter(|(state, _)| accepts(*state));
        let heads = accepted.map(|(_, bucket)| bucket.iter().peekable()).collect();
        Cursor { merge: Some(Box::new(Merge(heads))), ..Cursor::EMPTY }
    }
}

/// A place among the children of one vertex.
#[derive(Clone)]
pub(crate) struct Cursor<'g> {
    previous: Slot,
    left: u8,
    merge: Option<Box<Merge<'g>>>,
}

impl Cursor<'_> {
    pub(crate) const EMPTY: Self = Self { previous: NONE, left: 0, merge: None };

    #[inline]
    pub(crate) fn next<S: Copy + Eq>(
        &mut self,
        adjacency: &Adjacency<S>,
        accepts: &mut impl FnMut(S) -> bool,
    ) -> Option<Slot> {
        while self.left > 0 {
            (self.previous, self.left) = (adjacency.at(self.previous).next, self.left - 1);
            if adjacency.at(self.previous).state.is_some_and(&mut *accepts) {
                return Some(self.previous);
            }
        }
        self.merge.as_mut()?.next()
    }
}

/// The accepted buckets of one vertex, merged by id.
#[derive(Clone)]
struct Merge<'g>(Vec<Peekable<btree_map::Iter<'g, u64, Slot>>>);

impl Merge<'_> {
    fn next(&mut self) -> Option<Slot> {
        let heads = self.0.iter_mut().filter_map(|bucket| Some((*bucket.peek()?.0, bucket)));
        heads.min_by_key(|(id, _)| *id)?.1.next().map(|(_, &slot)| slot)
    }
}
