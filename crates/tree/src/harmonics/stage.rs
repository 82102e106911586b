//! A matrix of small dense blocks, applied to one column of values a lane: the hot loop of the far
//! field.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::simd::{Kernel, Level, Real, Vector};

/// Takes the values at some places to those at others. No two blocks of a matrix share a place.
pub(super) struct Block {
    inputs: Vec<u32>,
    outputs: Vec<u32>,
    /// For each input, its weight in each output.
    weights: Vec<f64>,
}

impl Block {
    /// Inputs and outputs each come as a label, by which `weight` knows them, and a place.
    pub(super) fn new(
        inputs: impl Iterator<Item = (usize, usize)> + Clone,
        outputs: impl Iterator<Item = (usize, usize)> + Clone,
        weight: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut weights = Vec::new();
        for (from, _) in inputs.clone() {
            weights.extend(outputs.clone().map(|(to, _)| weight(from, to)));
        }
        Self {
            inputs: inputs.map(|(_, place)| place as u32).collect(),
            outputs: outputs.map(|(_, place)| place as u32).collect(),
            weights,
        }
    }

    fn transposed(&self) -> Self {
        let count = self.outputs.len();
        let of_output = |output: usize| self.weights.iter().skip(output).step_by(count);
        Self {
            inputs: self.outputs.clone(),
            outputs: self.inputs.clone(),
            weights: (0..count).flat_map(of_output).copied().collect(),
        }
    }

    /// Cuts its outputs into the fewest panels, of even sizes.
    fn panels<T: Real>(&self, most_rows: usize) -> impl Iterator<Item = Panel<T>> {
        let (length, count) = (self.outputs.len(), self.outputs.len().div_ceil(most_rows));
        (0..count).map(move |panel| {
            let rows = panel * length / count..(panel + 1) * length / count;
            let columns = self.weights.chunks(length).map(|all| &all[rows.clone()]);
            let columns = (self.inputs.iter().zip(columns))
                .filter(|(_, column)| column.iter().any(|&weight| weight != 0.0));
            let weights = columns.clone().flat_map(|(_, column)| column);
            Panel {
                weights: weights.map(|&weight| T::of(weight)).collect(),
                inputs: columns.map(|(&input, _)| input).collect(),
                outputs: self.outputs[rows].to_vec(),
            }
        })
    }
}

/// The rows whose sums, for two twins, fit in registers of this many bytes.
const fn most_rows(bytes: usize) -> usize {
    if bytes == 64 { 12 } else { 6 }
}

/// Some outputs of a block.
struct Panel<T> {
    inputs: Vec<u32>,
    outputs: Vec<u32>,
    weights: Vec<T>,
}

/// A matrix and its transpose. Each block serves `TWINS` sets of places, a fixed step apart.
pub(super) struct Stage<T, const TWINS: usize> {
    forward: Vec<Panel<T>>,
    back: Vec<Panel<T>>,
    /// The step between twins among the inputs, and among the outputs.
    steps: [usize; 2],
}

impl<T: Real, const TWINS: usize> Stage<T, TWINS> {
    pub(super) fn new(blocks: impl Iterator<Item = Block>, steps: [usize; 2], simd: Level) -> Self {
        let (mut forward, mut back, rows) = (Vec::new(), Vec::new(), most_rows(simd.bytes()));
        for block in blocks {
            forward.extend(block.panels(rows));
            back.extend(block.transposed().panels(rows));
        }
        Self {
            forward,
            back,
            steps,
        }
    }

    /// Sets the outputs of all blocks, and leaves the other places of `to` as they are.
    #[inline(always)]
    pub(super) fn forward<V: Vector<Real = T>>(&self, from: &[V], to: &mut [V]) {
        V::call(Product::<T, TWINS> {
            panels: &self.forward,
            steps: self.steps,
            from: cast_slice(from),
            to: cast_slice_mut(to),
        });
    }

    /// The same for the transpose.
    #[inline(always)]
    pub(super) fn back<V: Vector<Real = T>>(&self, from: &[V], to: &mut [V]) {
        V::call(Product::<T, TWINS> {
            panels: &self.back,
            steps: [self.steps[1], self.steps[0]],
            from: cast_slice(from),
            to: cast_slice_mut(to),
        });
    }
}

struct Product<'a, T, const TWINS: usize> {
    panels: &'a [Panel<T>],
    steps: [usize; 2],
    from: &'a [T],
    to: &'a mut [T],
}

impl<T: Real, const TWINS: usize> Kernel<T> for Product<'_, T, TWINS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Real = T>>(self) {
        let (from, to) = (
            cast_slice::<T, V>(self.from),
            cast_slice_mut::<T, V>(self.to),
        );
        let [from_step, to_step] = self.steps;
        let length = from.len() - from_step;
        let from = [&from[..length], &from[from_step..][..length]];
        for panel in self.panels {
            macro_rules! with_rows {
                ($($rows:literal)*) => {
                    match panel.outputs.len() {
                        $($rows if const { $rows <= most_rows(size_of::<V>()) } => {
                            panel.apply::<V, $rows, TWINS>(from, to, to_step)
                        })*
                        _ => unreachable!("the panels are cut for wider registers"),
                    }
                };
            }
            with_rows!(1 2 3 4 5 6 7 8 9 10 11 12);
        }
    }
}

impl<T: Real> Panel<T> {
    #[inline(always)]
    fn apply<V: Vector<Real = T>, const ROWS: usize, const TWINS: usize>(
        &self,
        from: [&[V]; 2],
        to: &mut [V],
        step: usize,
    ) {
        let mut sums = [[V::zeroed(); TWINS]; ROWS];
        for (&input, weights) in self.inputs.iter().zip(self.weights.as_chunks::<ROWS>().0) {
            for twin in 0..TWINS {
                let value = from[twin][input as usize];
                for row in 0..ROWS {
                    sums[row][twin] = V::splat(weights[row]).mul_add(value, sums[row][twin]);
                }
            }
        }
        for row in 0..ROWS {
            for twin in 0..TWINS {
                to[self.outputs[row] as usize + twin * step] = sums[row][twin];
            }
        }
    }
}
