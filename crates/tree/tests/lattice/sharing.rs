//! One sum on several threads and ranks.

use std::cell::Cell;

use rand::SeedableRng;
use rand_philox::Philox;
use rles_lattice::{Field, Layout, OneRank, Ranks, Region, on_ranks};
use rles_tree::{DVec3, LatticeSum, Options};

use crate::case::{Case, noise};
use crate::random::draw;

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let mut cases = vec![Case::dense([43, 50, 71], [true, false, true], 1e-3)];
    cases.extend((0..4).map(|seed| draw(&mut Philox::seed_from_u64(seed))));
    for mut case in cases {
        case.blocks.iter_mut().for_each(|block| block.owner = 0);
        case.ranks = 1;
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap()
                .install(|| case.sum_on(&OneRank, |node| noise(node) as f32))
        });
        assert!(one == three, "{case:?}");
    }
}

struct Counted {
    ranks: Box<dyn Ranks>,
    bytes: Cell<usize>,
}

impl Ranks for Counted {
    fn rank(&self) -> usize {
        self.ranks.rank()
    }

    fn count(&self) -> usize {
        self.ranks.count()
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let all: usize = outgoing.iter().map(Vec::len).sum();
        self.bytes
            .update(|bytes| bytes + all - outgoing[self.rank()].len());
        self.ranks.exchange(outgoing)
    }
}

#[test]
fn ranks_send_only_halos_and_get_the_bits_of_one() {
    let (whole, options) = (Region::of_counts([128; 3]), Options::new().tolerance(1e-3));
    let charge = |[x, y, z]: [i64; 3]| ((x * x + 7 * y * z + z) % 31 - 15) as f32;
    for periodic in [[true; 3], [false; 3]] {
        let mut sum = LatticeSum::dense(&options, whole.counts(), DVec3::ONE, periodic).unwrap();
        sum = sum.single_pass();
        let alone = sum
            .potentials(&Vec::from_iter(whole.iter().map(charge)))
            .unwrap();
        let bytes = |ranks| {
            let ranks = Counted {
                ranks,
                bytes: Cell::new(0),
            };
            let layout = Layout::dense(whole, periodic, &ranks);
            let mut sum = LatticeSum::new(&options, &layout, DVec3::ONE)
                .unwrap()
                .single_pass();
            let (charges, mut shared) = (Field::from_fn(&layout, charge), Field::zeros(&layout));
            sum.potentials_across(&ranks, &charges, &mut shared)
                .unwrap();
            let nodes = layout.own().iter().flat_map(Region::iter);
            assert!(
                nodes
                    .map(|node| &alone[whole.offset(node)])
                    .eq(shared.values())
            );
            ranks.bytes.get()
        };
        let [eight, more] = [8, 27].map(|count| on_ranks(count, bytes).into_iter().max().unwrap());
        assert!(
            more < eight && eight <= 1_300_000,
            "{eight} and {more} bytes"
        );
    }
}
