//! Halos against a node-by-node reading of the faces' rules.

use rand::{RngExt, SeedableRng};
use rand_philox::Philox;
use rles_lattice::{Face, Faces, Field, Halo, Layout, Region, on_ranks};
use std::array::from_fn;

fn label([x, y, z]: [i64; 3]) -> f64 {
    (1_000_000 + x + 200 * y + 40_000 * z) as f64
}

fn expected(layout: &Layout, faces: &Faces, mut node: [i64; 3]) -> f64 {
    let (Region { low, high }, mut sign) = (layout.extent(), 1.0);
    for axis in 0..3 {
        let (first, last, index) = (low[axis], high[axis] - 1, &mut node[axis]);
        while *index < first || *index > last {
            let is_high = *index > last;
            let edge = if is_high { last } else { first };
            match faces[axis][usize::from(is_high)] {
                _ if layout.periodic()[axis] => {
                    *index += (edge - *index).signum() * (last + 1 - first)
                }
                Face::Zero => return 0.0,
                Face::Mirror if first < last => *index = 2 * edge - *index,
                Face::NegatedMirror if first < last => (*index, sign) = (2 * edge - *index, -sign),
                _ => *index = edge,
            }
        }
    }
    let exists = layout.blocks().iter().any(|b| b.region.contains(node));
    if exists { sign * label(node) } else { 0.0 }
}

#[test]
fn any_region_reads_as_the_faces_say_on_any_ranks_and_with_missing_blocks() {
    for seed in 0..60 {
        on_ranks([1, 2, 3, 8, 11][seed as usize % 5], |ranks| {
            let mut random = Philox::seed_from_u64(seed);
            let low: [i64; 3] = from_fn(|_| random.random_range(-9..9));
            let high = low.map(|i| i + [1, 2, 5, 13, 37][random.random_range(0..5)]);
            let dense = Layout::dense(Region::new(low, high), random.random(), &*ranks);
            assert_eq!(dense.nodes(), dense.extent().nodes());
            let mut blocks = dense.blocks().to_vec();
            blocks.retain(|_| seed % 2 == 0 || random.random_bool(0.7));
            let layout = dense.with_blocks(dense.extent(), blocks);
            let kinds = [Face::Zero, Face::Nearest, Face::Mirror, Face::NegatedMirror];
            let faces = from_fn(|_| from_fn(|_| kinds[random.random_range(0..4)]));
            let layers = from_fn(|_| random.random_range(0..7));
            let fields = [1.0, 2.0].map(|by| Field::from_fn(&layout, |node| by * label(node)));
            let halo = Halo::around(&layout, layers, faces);
            let [_, view] = halo.gather(&*ranks, fields.each_ref());
            for region in layout.own().iter().map(|block| block.grown(layers)) {
                let mut values = vec![f64::NAN; region.nodes()];
                view.read(&region, &mut values);
                for (node, value) in region.iter().zip(values) {
                    assert_eq!(value, 2.0 * expected(&layout, &faces, node), "seed {seed}");
                }
            }
        });
    }
}

#[test]
fn slabs_hold_the_nodes_in_the_order_of_files_even_with_more_ranks_than_planes() {
    let extent = Region::of_counts([9, 40, 3]);
    let slabs = on_ranks(5, |ranks| {
        let layout = Layout::dense(extent, [false; 3], &*ranks);
        assert!(layout.own_nodes() > 0);
        let field = Field::from_fn(&layout, label);
        field.onto(&*ranks, &layout.slabs()).into_values()
    });
    assert_eq!(slabs.concat(), Vec::from_iter(extent.iter().map(label)));
}

#[test]
fn a_rank_sends_each_node_of_its_surface_once_to_each_reader() {
    let sent = on_ranks(27, |ranks| {
        let layout = Layout::dense(Region::of_counts([120; 3]), [true; 3], &*ranks);
        [Halo::around, Halo::along_axes]
            .map(|plan| plan(&layout, [2; 3], Face::Zero.all()).nodes_sent())
    });
    assert_eq!(sent, [[44 * 44 * 44 - 40 * 40 * 40, 6 * 2 * 40 * 40]; 27]);
}
