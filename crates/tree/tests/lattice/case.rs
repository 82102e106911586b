//! A sum over a lattice, and the same sum by the oracles.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_philox::Philox;
use rles_lattice::{Block, Face, Faces, Field, Layout, Ranks, Region, on_ranks};
use rles_tree::{DVec3, Float, LatticeSum, Options, Strengths, Wanted, oracle};

/// The nodes at which the oracle is asked.
const TARGETS: usize = 41;

pub type Node = [i64; 3];
pub type Charges<'a> = &'a (dyn Fn(Node) -> f64 + Sync);
/// The potential and the field at each node.
pub type Results = HashMap<Node, [f64; 4]>;

#[derive(Clone, Debug)]
pub struct Case {
    pub options: Options,
    pub tolerance: f64,
    pub extent: Region,
    pub blocks: Vec<Block>,
    pub periodic: [bool; 3],
    pub faces: Faces,
    pub spacing: DVec3,
    pub ranks: usize,
    pub is_single_precision: bool,
}

/// Uniform in ±1.
pub fn noise([x, y, z]: Node) -> f64 {
    let seed = (x.wrapping_mul(1009).wrapping_add(y))
        .wrapping_mul(1013)
        .wrapping_add(z);
    Philox::seed_from_u64(seed as u64).random_range(-1.0..1.0)
}

impl Case {
    pub fn dense(counts: [usize; 3], periodic: [bool; 3], tolerance: f64) -> Self {
        let region = Region::of_counts(counts);
        Self {
            options: Options::new(),
            tolerance,
            extent: region,
            blocks: vec![Block { region, owner: 0 }],
            periodic,
            faces: Face::Zero.all(),
            spacing: DVec3::ONE,
            ranks: 1,
            is_single_precision: false,
        }
    }

    pub fn layout(&self, rank: usize) -> Arc<Layout> {
        Layout::new(
            self.extent,
            self.periodic,
            self.blocks.clone(),
            rank,
            self.ranks,
        )
    }

    pub fn sum(&self, charges: Charges) -> Results {
        let of_rank = |ranks: Box<dyn Ranks>| match self.is_single_precision {
            true => self.sum_on(&*ranks, |node| charges(node) as f32),
            false => self.sum_on(&*ranks, charges),
        };
        on_ranks(self.ranks, of_rank)
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn sum_on<T: Float + Into<f64>>(
        &self,
        ranks: &dyn Ranks,
        charges: impl Fn(Node) -> T + Sync,
    ) -> Results {
        let (layout, options) = (
            self.layout(ranks.rank()),
            self.options.tolerance(self.tolerance),
        );
        let mut sum = LatticeSum::with_faces(&options, &layout, self.spacing, self.faces).unwrap();
        let charges = Field::from_fn(&layout, charges);
        // What the results held before must not matter.
        let (mut potentials, mut field) = (charges.clone(), from_fn(|_| charges.clone()));
        sum.potentials_across(ranks, &charges, &mut potentials)
            .unwrap();
        sum.field_across(ranks, &charges, &mut field).unwrap();
        let [x, y, z] = &field;
        let at = |place: usize| [&potentials, x, y, z].map(|part| part.values()[place].into());
        let nodes = layout.own().iter().flat_map(Region::iter);
        nodes
            .enumerate()
            .map(|(place, node)| (node, at(place)))
            .collect()
    }

    fn nodes(&self) -> Vec<Node> {
        self.blocks
            .iter()
            .flat_map(|block| block.region.iter())
            .collect()
    }

    fn place(&self, node: Node) -> DVec3 {
        DVec3::from(from_fn(|axis| (node[axis] - self.extent.low[axis]) as f64)) * self.spacing
    }

    /// The options for the oracles: two facing mirrors make a period.
    pub fn unfolded(&self) -> Options {
        self.options.periodic_along(from_fn(|axis| {
            let count = self.extent.counts()[axis] as f64;
            let cells = match self.faces[axis] {
                _ if self.periodic[axis] => count,
                [Face::Zero, _] | [_, Face::Zero] => return None,
                [low, high] => (count - 1.0) * if low == high { 2.0 } else { 4.0 },
            };
            Some(cells * self.spacing[axis])
        }))
    }

    /// The charges with their mirror images, as far as one period.
    fn sources(&self, charges: Charges) -> Vec<(Node, f64)> {
        let rounded = |q: f64| {
            if self.is_single_precision {
                f64::from(q as f32)
            } else {
                q
            }
        };
        let nodes = self.nodes().into_iter();
        let mut sources: Vec<_> = nodes.map(|node| (node, rounded(charges(node)))).collect();
        for axis in (0..3).filter(|&axis| !self.periodic[axis]) {
            let ([low, high], first) = (self.faces[axis], self.extent.low[axis]);
            let last = self.extent.high[axis] - 1;
            let walls = [(first, low), (last, high)];
            sources.retain(|(node, _)| !walls.contains(&(node[axis], Face::NegatedMirror)));
            let mirrors = match (low, high) {
                (Face::Zero, Face::Zero) => &walls[..0],
                (Face::Zero, _) => &walls[1..],
                _ if high == Face::Zero || high == low => &walls[..1],
                _ => &walls[..],
            };
            for (turn, &(wall, face)) in mirrors.iter().enumerate() {
                // The far end of what is mirrored is a mirror too, where the period closes.
                let far = if turn == 0 { last } else { 2 * first - last };
                let closes = low != Face::Zero && high != Face::Zero && turn + 1 == mirrors.len();
                let sign = if face == Face::Mirror { 1.0 } else { -1.0 };
                for (mut node, charge) in sources.clone() {
                    if node[axis] != wall && !(closes && node[axis] == far) {
                        node[axis] = 2 * wall - node[axis];
                        sources.push((node, sign * charge));
                    }
                }
            }
        }
        sources
    }

    /// Asserts the tolerance in the L2 norm and the median, for the potential and the field.
    pub fn check(&self, charges: Charges) {
        let (results, nodes) = (self.sum(charges), self.nodes());
        let mut random = Philox::seed_from_u64(7);
        let targets =
            Vec::from_iter((0..TARGETS).map(|_| nodes[random.random_range(0..nodes.len())]));
        let sources = self.sources(charges).into_iter();
        let (points, strengths): (Vec<_>, Vec<_>) =
            sources.map(|(n, q)| (self.place(n), q)).unzip();
        let places = Vec::from_iter(targets.iter().map(|&node| self.place(node)));
        let wanted = Wanted::POTENTIALS | Wanted::FIELD;
        let exact = oracle::sum(
            &self.unfolded(),
            &points,
            Strengths::charges(&strengths),
            wanted,
            &places,
        );
        let exact = exact.unwrap();
        let charge = rms(strengths.iter().copied());
        for (name, parts, power) in [("potential", 0..1, 1), ("field", 1..4, 2)] {
            let length = |values: [f64; 4]| {
                values[parts.clone()]
                    .iter()
                    .map(|v| v * v)
                    .sum::<f64>()
                    .sqrt()
            };
            let compare = |(row, node): (usize, &Node)| {
                let [x, y, z] = exact.field[row].to_array();
                let exact = [exact.potentials[row], x, y, z];
                (
                    length(from_fn(|n| results[node][n] - exact[n])),
                    length(exact),
                )
            };
            let pairs: Vec<_> = targets.iter().enumerate().map(compare).collect();
            // Where a result cancels to nothing, the promise is of its terms.
            let nothing =
                1e-4 * charge / self.spacing.min_element().powi(power) + f64::MIN_POSITIVE;
            let size = rms(results.values().map(|&values| length(values))).max(nothing);
            let l2 = rms(pairs.iter().map(|pair| pair.0)) / size;
            let mut relative =
                Vec::from_iter(pairs.iter().map(|(miss, of)| miss / of.max(nothing)));
            relative.sort_by(f64::total_cmp);
            let median = relative[TARGETS / 2];
            let holds = l2 <= self.tolerance && median <= self.tolerance;
            assert!(
                holds,
                "{name}: L2 {l2:.1e}, median {median:.1e} in {self:?}"
            );
        }
    }
}

pub fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}
