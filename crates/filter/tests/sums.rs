//! The filter sums and the transfer, against all-pairs sums and exact answers.

use glam::{DMat3, DVec3, DVec4};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rand::RngExt;
use rand_philox::Philox;
use rles_filter::{
    Batch, Cloud, Error, Gaussian, Jumps, Lattice, Slab, gaussian_stencil, oracle, spread,
};
use rles_lattice::{Region, Tile};

fn points(seed: u64, count: usize, sides: DVec3) -> Vec<DVec3> {
    let mut random = Philox::from_u64_seed(seed);
    (0..count)
        .map(|_| DVec3::from(random.random::<[f64; 3]>()) * sides)
        .collect()
}

fn nodes(lattice: &Lattice) -> Vec<DVec3> {
    (0..lattice.nodes())
        .map(|node| lattice.position(node))
        .collect()
}

fn filtered(
    cloud: &mut Cloud,
    values: &[DVec3],
    targets: &[DVec3],
) -> (Vec<DVec3>, Vec<DMat3>, Vec<f64>) {
    let count = targets.len();
    let (mut u, mut a, mut density) =
        (targets.to_vec(), vec![DMat3::ZERO; count], vec![0.0; count]);
    cloud
        .gradients(values, targets, &mut u, &mut a, &mut density)
        .unwrap();
    (u, a, density)
}

#[test]
fn cell_lists_match_all_pairs_in_any_box() {
    let sides = DVec3::new(1.0, 2.0, 5.0);
    // The widest filter reaches round the box more than once.
    for (seed, width) in (0..).zip([0.2, 0.7, 1.9]) {
        for period in [None, Some(sides)] {
            for filter in [
                Gaussian::normalised(width, 4.5),
                Gaussian::quadrature(width, 7.0, 0.3),
            ] {
                let filter = filter.unwrap();
                let mut positions = points(seed, 200, sides);
                positions.extend([sides, DVec3::splat(-1e-17), 10.0 * sides, positions[0]]);
                let values = points(seed + 10, positions.len(), DVec3::ONE);
                let targets: Vec<_> = points(seed + 20, 40, 3.0 * sides)
                    .iter()
                    .map(|&x| x - sides)
                    .chain(positions[190..].iter().copied())
                    .collect();
                let mut cloud = Cloud::new(filter, period).unwrap();
                cloud.rebuild(&positions).unwrap();
                let (u, a, density) = filtered(&mut cloud, &values, &targets);
                let mut alone = targets.clone();
                cloud.values(&values, &targets, &mut alone).unwrap();
                assert_eq!(alone, u);
                for (i, exact) in oracle::samples(filter, period, &positions, &values, &targets)
                    .unwrap()
                    .iter()
                    .enumerate()
                {
                    let bound = 1e-10 * (1.0 + exact.density);
                    assert!(
                        u[i].abs_diff_eq(exact.value, bound),
                        "width {width}, target {i}"
                    );
                    assert!(
                        a[i].abs_diff_eq(exact.gradient, bound / width),
                        "width {width}, target {i}"
                    );
                    assert!((density[i] - exact.density).abs() < bound);
                }
            }
        }
    }
}

#[test]
fn the_density_is_the_papers_gaussian_over_kiddos_neighbours() {
    let (width, positions) = (0.15, points(3, 3000, DVec3::ONE));
    let filter = Gaussian::normalised(width, 4.5).unwrap();
    let mut cloud = Cloud::new(filter, None).unwrap();
    cloud.rebuild(&positions).unwrap();
    let (_, _, density) = filtered(&mut cloud, &positions, &positions);
    let tree = ImmutableKdTree::<f64, 3>::new_from_slice(bytemuck::cast_slice(&positions)).unwrap();
    let chi = |square: f64| {
        (6.0 / (std::f64::consts::PI * width * width)).powf(1.5)
            * (-6.0 * square / (width * width)).exp()
    };
    for (x, density) in positions.iter().zip(density) {
        let point = x.to_array();
        let near = tree
            .query(&point)
            .within::<SquaredEuclidean<f64>>(filter.cutoff().powi(2))
            .execute();
        let exact: f64 = near.iter().map(|found| chi(found.distance)).sum();
        assert!((density / exact - 1.0).abs() < 1e-11);
    }
}

#[test]
fn the_gradient_is_the_slope_of_the_value() {
    let (positions, values) = (points(4, 300, DVec3::ONE), points(5, 300, DVec3::ONE));
    for filter in [
        Gaussian::normalised(0.5, 9.0),
        Gaussian::quadrature(0.5, 9.0, 0.003),
    ] {
        let mut cloud = Cloud::new(filter.unwrap(), None).unwrap();
        cloud.rebuild(&positions).unwrap();
        for (axis, unit) in DVec3::AXES.into_iter().enumerate() {
            let (u, a, _) = filtered(
                &mut cloud,
                &values,
                &[-1e-5, 0.0, 1e-5].map(|side| 0.4 + side * unit),
            );
            assert!(a[1].col(axis).abs_diff_eq((u[2] - u[0]) / 2e-5, 1e-6));
        }
    }
}

#[test]
fn far_flung_piled_up_and_empty_clouds_match_all_pairs() {
    let filter = Gaussian::normalised(0.3, 4.5).unwrap();
    let piled = [vec![DVec3::ONE; 5000], vec![DVec3::splat(1e9)]].concat();
    let lattice = nodes(&Lattice::new(
        DVec3::ZERO,
        DVec3::splat(0.11),
        [9; 3],
        false,
    ));
    for positions in [
        vec![],
        vec![DVec3::ONE],
        piled,
        [lattice, vec![DVec3::splat(-1e12)]].concat(),
    ] {
        let values = points(6, positions.len(), DVec3::ONE);
        let targets = [DVec3::splat(0.9), DVec3::splat(1e9), DVec3::splat(-1e300)];
        let mut cloud = Cloud::new(filter, None).unwrap();
        cloud.rebuild(&positions).unwrap();
        let exact = oracle::samples(filter, None, &positions, &values, &targets).unwrap();
        for (found, exact) in filtered(&mut cloud, &values, &targets).0.iter().zip(exact) {
            assert!(found.abs_diff_eq(exact.value, 1e-11));
        }
    }
}

#[test]
fn bad_input_is_refused() {
    assert_eq!(
        Gaussian::normalised(0.0, 4.5),
        Err(Error::NotPositive("filter width"))
    );
    let mut cloud = Cloud::new(
        Gaussian::normalised(1.0, 4.5).unwrap(),
        Some(DVec3::splat(1e-9)),
    )
    .unwrap();
    assert_eq!(
        cloud.rebuild(&[DVec3::ONE, DVec3::NAN]),
        Err(Error::NotFinite(1))
    );
    assert_eq!(cloud.rebuild(&[DVec3::ONE]), Err(Error::TooMany));
    assert!(matches!(
        cloud.values(&[DVec3::ONE], &[], &mut []),
        Err(Error::Length { .. })
    ));
    let slab = Slab::whole(Lattice::new(DVec3::ZERO, DVec3::ONE, [1; 3], true));
    let lost = Batch::new(&[DVec3::INFINITY], &[DVec3::ONE], Jumps::None).unwrap();
    assert_eq!(
        spread(&slab, &[lost], DVec3::ZERO, &mut [DVec4::ZERO]),
        Err(Error::NotFinite(0))
    );
}

#[test]
fn three_passes_on_the_lattice_are_the_filter_sum() {
    let lattice = Lattice::new(DVec3::splat(-1.0), DVec3::splat(0.5), [9, 8, 10], false);
    let (positions, values) = (nodes(&lattice), points(7, lattice.nodes(), DVec3::ONE));
    let filter = Gaussian::normalised(2.5 * 0.5, 9.0).unwrap();
    let exact = oracle::samples(filter, None, &positions, &values, &positions).unwrap();
    let (stencil, all) = (
        gaussian_stencil(2.5).unwrap(),
        Region::of_counts(lattice.counts),
    );
    let along_x = Vec::from_iter(values.iter().map(|value| value.x));
    let inner = all.shrunk(stencil.reach());
    let mut found = vec![0.0; inner.nodes()];
    stencil.along_all(Tile::new(all, &along_x), &inner, &mut found);
    for (node, found) in inner.iter().zip(found) {
        assert!((found - exact[all.offset(node)].value.x).abs() < 1e-6);
    }
}

/// Λ₄,₂ as its authors give it, piece by piece.
fn kernel(distance: f64) -> f64 {
    let pieces = [
        [1.0, 0.0, -5.0 / 4.0, -35.0 / 12.0, 21.0 / 4.0, -25.0 / 12.0],
        [
            -4.0,
            75.0 / 4.0,
            -245.0 / 8.0,
            545.0 / 24.0,
            -63.0 / 8.0,
            25.0 / 24.0,
        ],
        [
            18.0,
            -153.0 / 4.0,
            255.0 / 8.0,
            -313.0 / 24.0,
            21.0 / 8.0,
            -5.0 / 24.0,
        ],
    ];
    let piece = pieces.get(distance.abs() as usize).unwrap_or(&[0.0; 6]);
    piece
        .iter()
        .rev()
        .fold(0.0, |sum, coefficient| sum * distance.abs() + coefficient)
}

/// The weight on `node` of a particle at `cells ± mirror`, over all images.
fn weight(lattice: &Lattice, node: usize, cells: DVec3, mirror: DVec3) -> f64 {
    let images = if lattice.is_periodic() { -9..=9 } else { 0..=0 };
    let along = |axis: usize| {
        let apart = |image: i32| {
            lattice.indices(node)[axis] as f64 + f64::from(image) * lattice.counts[axis] as f64
                - cells[axis]
        };
        images
            .clone()
            .map(apart)
            .map(|d| (kernel(d - mirror[axis]) + kernel(d + mirror[axis])) / 2.0)
            .sum::<f64>()
    };
    (0..3).map(along).product()
}

#[test]
fn spreading_matches_the_scalar_kernel_on_any_threads_and_slabs() {
    for (counts, periodic) in [([4, 19, 18], true), ([7, 18, 9], false)] {
        let lattice = Lattice::new(
            DVec3::new(1.0, -2.0, 0.5),
            DVec3::splat(0.25),
            counts,
            periodic,
        );
        let (sides, reference) = (lattice.sides(), DVec3::splat(0.5));
        let positions: Vec<_> = points(8, 70, 2.0 * sides)
            .iter()
            .map(|&x| lattice.origin + x - 0.5 * sides)
            .collect();
        let values = points(9, 70, DVec3::ONE);
        let jumps: Vec<_> = points(10, 70, DVec3::splat(2.0))
            .iter()
            .map(|&x| (x - 1.0).powf(3.0))
            .collect();
        for (kind, plain, mirrored) in [
            (Jumps::None, 0.0, 0.0),
            (Jumps::Plain(&jumps), 1.0, 0.0),
            (Jumps::Mirrored(&jumps), 0.0, 1.0),
        ] {
            let on = |slab: &Slab, threads: usize| {
                let mut sums = vec![DVec4::NAN; slab.nodes().len()];
                let batch = Batch::new(&positions, &values, kind).unwrap();
                let pool = rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap();
                pool.install(|| spread(slab, &[batch], reference, &mut sums))
                    .unwrap();
                sums
            };
            let sums = on(&Slab::whole(lattice), 1);
            for node in (0..lattice.nodes()).step_by(5) {
                let term = |j: usize| {
                    let cells = lattice.cells(positions[j] + plain * jumps[j]);
                    weight(&lattice, node, cells, mirrored * jumps[j] / lattice.spacing)
                        * (values[j] - reference).extend(1.0)
                };
                assert!(
                    sums[node].abs_diff_eq((0..70).map(term).sum(), 2e-6),
                    "node {node}"
                );
            }
            assert_eq!(on(&Slab::whole(lattice), 5), sums);
            let slab = Slab::new(lattice, 2..5);
            assert_eq!(on(&slab, 2), sums[slab.nodes()]);
        }
    }
}
