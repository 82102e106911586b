//! Numbered things that are joined into groups.

pub(crate) struct Groups(Vec<usize>);

impl Groups {
    /// Each thing by itself.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let [a, b] = [a, b].map(|thing| self.leader(thing));
        self.0[a] = b;
    }

    /// The one thing that stands for the group of this one.
    pub fn leader(&mut self, mut thing: usize) -> usize {
        while self.0[thing] != thing {
            self.0[thing] = self.0[self.0[thing]];
            thing = self.0[thing];
        }
        thing
    }
}
