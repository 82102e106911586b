use rles_tree::{DVec3, Error, Method, OneRank, Options, Ranks, Tree, oracle, simd_level};
use std::f64::consts::PI;
use std::fmt::Debug;
use std::time::Duration;

type Result<T> = std::result::Result<T, Error>;

signatures! {
    Options::new => () -> Options;
    Options::method => (Options, Method) -> Options;
    Options::tolerance => (Options, f64) -> Options;
    Options::l2_only => (Options) -> Options;
    Options::core => (Options, f64) -> Options;
    Options::periodic => (Options, DVec3) -> Options;
    Options::check => (&Options) -> Result<()>;
    Tree::new => (&Options, &[DVec3]) -> Result<Tree>;
    Tree::with_targets => (&Options, &[DVec3], &[DVec3]) -> Result<Tree>;
    Tree::rebuild => (&mut Tree, &[DVec3], Option<&[DVec3]>) -> Result<()>;
    Tree::rebuild_across => (&mut Tree, &dyn Ranks, &[DVec3], Option<&[DVec3]>) -> Result<()>;
    Tree::field => (&mut Tree, &[f64]) -> Result<Vec<DVec3>>;
    Tree::field_into => (&mut Tree, &[f64], &mut [DVec3]) -> Result<()>;
    Tree::field_across => (&mut Tree, &dyn Ranks, &[f64], &mut [DVec3]) -> Result<()>;
    Tree::potentials => (&mut Tree, &[f64]) -> Result<Vec<f64>>;
    Tree::potentials_into => (&mut Tree, &[f64], &mut [f64]) -> Result<()>;
    Tree::potentials_across => (&mut Tree, &dyn Ranks, &[f64], &mut [f64]) -> Result<()>;
    Tree::missed_tolerance => (&Tree) -> Option<f64>;
    Tree::timings => (&Tree) -> &[(&'static str, Duration)];
    oracle::field => (&Options, &[DVec3], &[f64], &[DVec3]) -> Result<Vec<DVec3>>;
    oracle::field_within => (&Options, f64, &[DVec3], &[f64], &[DVec3]) -> Result<Vec<DVec3>>;
    oracle::potential => (&Options, &[DVec3], &[f64], &[DVec3]) -> Result<Vec<f64>>;
    simd_level => () -> &'static str;
}

traits!(Options, Method => Copy + Debug + Default + PartialEq + Send + Sync);
traits!(Method => Eq);
traits!(OneRank => Ranks + Copy + Debug + Default + Send + Sync);
traits!(Error => std::error::Error + Clone + PartialEq + Send + Sync);
traits!(Tree => Debug + Send + Sync);

const _: [Error; 9] = [
    Error::Tolerance {
        given: 1.0,
        tightest: 1.0,
        loosest: 1.0,
    },
    Error::Core(1.0),
    Error::Period([1.0; 3]),
    Error::NotFinite {
        what: "",
        row: 0_usize,
    },
    Error::Length {
        what: "",
        expected: 0_usize,
        given: 0_usize,
    },
    Error::Limit {
        what: "",
        given: 1.0,
        limit: 1.0,
    },
    Error::OtherRank(0_usize),
    Error::OneProcessOnly,
    Error::NotBuilt,
];

/// A caller's own transport, with only the methods that the trait had then.
struct Echo;

impl Ranks for Echo {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        outgoing
    }
}

#[test]
fn sums_keep_their_sign_and_scale() -> Result<()> {
    let (sources, charges) = ([DVec3::ZERO, 2.0 * DVec3::X], [4.0 * PI, 12.0 * PI]);
    for method in [Method::Fmm, Method::BarnesHut, Method::Direct] {
        let mut tree = Tree::new(&Options::new().method(method), &sources)?;
        let mut field = [DVec3::NAN; 2];
        tree.rebuild_across(&Echo, &sources, None)?;
        tree.field_across(&Echo, &charges, &mut field)?;
        assert!(field[0].abs_diff_eq(0.75 * DVec3::X, 1e-5), "{field:?}");
        let potentials = tree.potentials(&charges)?;
        assert!((potentials[0] - 1.5).abs() < 1e-5, "{potentials:?}");
    }
    Ok(())
}
