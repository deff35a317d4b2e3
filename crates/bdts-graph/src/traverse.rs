//! Lazy traversals. None of them recurses.

use std::fmt;
use std::iter::FusedIterator;

use crate::BreadthFirst;
use crate::adjacency::{Adjacency, Cursor, Family, NONE, Slot};

/// The iterator of [`TraceGraph::children`](crate::TraceGraph::children).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Children<'g, S, P> {
    pub(crate) adjacency: &'g Adjacency<S>,
    pub(crate) accepts: P,
    cursor: Cursor<'g>,
}

impl<'g, S: Copy + Eq, P: FnMut(S) -> bool> Children<'g, S, P> {
    pub(crate) fn new(adjacency: &'g Adjacency<S>, parent: Option<Slot>, mut accepts: P) -> Self {
        let cursor = parent.map_or(Cursor::EMPTY, |parent| {
            adjacency.cursor(adjacency.at(parent).family(), &mut accepts)
        });
        Self { adjacency, accepts, cursor }
    }

    #[inline]
    pub(crate) fn next_slot(&mut self) -> Option<Slot> {
        self.cursor.next(self.adjacency, &mut self.accepts)
    }

    /// Turns to other children, and returns the place that it leaves.
    #[inline]
    pub(crate) fn turn_to(&mut self, family: Family) -> Cursor<'g> {
        std::mem::replace(&mut self.cursor, self.adjacency.cursor(family, &mut self.accepts))
    }
}

impl<S: Copy + Eq, P: FnMut(S) -> bool> Iterator for Children<'_, S, P> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        self.next_slot().map(|slot| self.adjacency.at(slot).id)
    }
}

/// The iterator of [`TraceGraph::depth_first`](crate::TraceGraph::depth_first).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct DepthFirst<'g, S, P> {
    children: Children<'g, S, P>,
    above: Vec<Cursor<'g>>,
}

impl<'g, S, P> DepthFirst<'g, S, P> {
    pub(crate) fn new(children: Children<'g, S, P>) -> Self {
        Self { children, above: Vec::new() }
    }
}

impl<S: Copy + Eq, P: FnMut(S) -> bool> Iterator for DepthFirst<'_, S, P> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let adjacency = self.children.adjacency;
        loop {
            if let Some(slot) = self.children.next_slot() {
                let family = adjacency.at(slot).family();
                if !family.is_empty() {
                    self.above.push(self.children.turn_to(family));
                }
                return Some(adjacency.at(slot).id);
            }
            self.children.cursor = self.above.pop()?;
        }
    }
}

/// The iterator of [`TraceGraph::ancestors`](crate::TraceGraph::ancestors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Ancestors<'g, S> {
    pub(crate) adjacency: &'g Adjacency<S>,
    pub(crate) below: Option<Slot>,
}

impl<S: Copy + Eq> Iterator for Ancestors<'_, S> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        self.below = Some(self.adjacency.at(self.below?).parent).filter(|&parent| parent != NONE);
        self.below.map(|slot| self.adjacency.at(slot).id)
    }
}

macro_rules! fused_and_opaque {
    ($($name:ident<S $(, $predicate:ident)?>),*) => {$(
        impl<S: Copy + Eq $(, $predicate: FnMut(S) -> bool)?> FusedIterator for $name<'_, S $(, $predicate)?> {}

        impl<S $(, $predicate)?> fmt::Debug for $name<'_, S $(, $predicate)?> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

fused_and_opaque!(Children<S, P>, BreadthFirst<S, P>, DepthFirst<S, P>, Ancestors<S>);
