use super::*;
use crate::{Method, Ranks, Tree, oracle};

#[test]
fn every_simd_level_keeps_the_tolerance() {
    let point = |i: u32| {
        let [x, y, z, crowding] =
            [2.0, 3.0, 5.0, 7.0].map(|p: f64| (f64::from(i) * p.sqrt()).fract());
        DVec3::new(x, y, z) * crowding
    };
    let points: Vec<DVec3> = (1..2500).map(point).collect();
    let charges: Vec<f64> = points.iter().map(|point| (9.0 * point.x).cos()).collect();
    let kernel = Options::new().periodic(DVec3::ONE).core(0.01);
    let exact = oracle::field(&kernel, &points, &charges, &points[..200]).unwrap();
    for (level, tolerance) in Level::available()
        .into_iter()
        .flat_map(|l| [(l, 1e-2), (l, 1e-5)])
    {
        let mut tree = BarnesHut::new(&kernel.tolerance(tolerance), level);
        tree.rebuild(&Extent::of(&points), &points, None);
        let (mut found, strengths) = (vec![0.0; 3 * points.len()], Strengths::charges(&charges));
        let outputs = &mut [(Quantity::Field, &mut found[..])];
        tree.sum(strengths, &strengths.largest(), outputs).unwrap();
        let error = trial_error(&found[..600], bytemuck::cast_slice(&exact), 3);
        assert!(error < tolerance, "{level:?}: {error:e}");
    }
}

#[test]
fn several_ranks_are_refused_by_name() {
    struct Twins;
    impl Ranks for Twins {
        fn rank(&self) -> usize {
            0
        }

        fn count(&self) -> usize {
            2
        }

        fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
            outgoing
        }
    }
    let mut tree = Tree::new(&Options::new().method(Method::BarnesHut), &[]).unwrap();
    let refusal = tree
        .rebuild_across(&Twins, &[DVec3::ONE], None)
        .unwrap_err();
    assert!(refusal.to_string().contains("barnes-hut"), "{refusal}");
}
