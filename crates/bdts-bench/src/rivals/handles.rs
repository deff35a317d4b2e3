//! How a library that has handles of its own finds them.

pub(super) trait Handles<H>: Default {
    fn get(&self, id: u64) -> Option<H>;
    fn insert(&mut self, id: u64, handle: H);
}

/// Any id, through the same fast hash table that ours has for sparse ids.
pub(super) struct ById<H>(hashbrown::HashMap<u64, H>);

impl<H> Default for ById<H> {
    fn default() -> Self {
        Self(hashbrown::HashMap::new())
    }
}

impl<H: Copy> Handles<H> for ById<H> {
    fn get(&self, id: u64) -> Option<H> {
        self.0.get(&id).copied()
    }

    fn insert(&mut self, id: u64, handle: H) {
        self.0.insert(id, handle);
    }
}

/// A caller that keeps the handles, and so needs no map.
pub(super) struct Own<H>(Vec<Option<H>>);

impl<H> Default for Own<H> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<H: Copy> Handles<H> for Own<H> {
    fn get(&self, id: u64) -> Option<H> {
        *self.0.get(id as usize)?
    }

    fn insert(&mut self, id: u64, handle: H) {
        if id as usize >= self.0.len() {
            self.0.resize((id as usize + 1).next_power_of_two(), None);
        }
        self.0[id as usize] = Some(handle);
    }
}
