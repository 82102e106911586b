//! Input that a lattice sum must refuse by name.

use std::array::from_fn;

use rles_lattice::{Block, Face, Field, Layout, OneRank, Region, on_ranks};
use rles_tree::{DVec3, Error, LatticeSum, Method, Options};

use crate::case::Case;

fn refusal(change: impl Fn(&mut Case)) -> String {
    let mut case = Case::dense([5, 1, 4], [false, false, true], 1e-3);
    change(&mut case);
    let sum = LatticeSum::with_faces(&case.options, &case.layout(0), case.spacing, case.faces);
    sum.unwrap_err().to_string()
}

#[test]
fn bad_lattices_are_refused() {
    for spacing in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e7] {
        assert!(refusal(|case| case.spacing.y = spacing).contains("spacing"));
    }
    assert!(refusal(|case| case.options = Options::new().tolerance(0.5)).contains("tolerance"));
    assert!(refusal(|case| case.options = Options::new().core(-1.0)).contains("core"));
    assert!(refusal(|case| case.options = Options::new().periodic(DVec3::ONE)).contains("periods"));
    assert!(refusal(|case| case.faces[0][1] = Face::Nearest).contains("open or mirrors"));
    assert!(refusal(|case| case.faces[1][0] = Face::Mirror).contains("two layers"));
    assert!(refusal(|case| case.extent.high[0] = 4).contains("within the layout's box"));
    assert!(refusal(|case| case.extent.low[0] = i64::MIN).contains("of the origin"));
    assert!(refusal(|case| case.blocks[0].owner = 1).contains("owners"));
    let direct = Options::new().method(Method::Direct);
    let with_mirror = |case: &mut Case| (case.options, case.faces[0][0]) = (direct, Face::Mirror);
    assert!(refusal(with_mirror).contains("with mirrors"));
}

#[test]
fn bad_charges_are_refused() {
    let mut sum = LatticeSum::dense(&Options::new(), [2, 2, 1], DVec3::ONE, [false; 3]).unwrap();
    assert!(matches!(
        sum.field(&[1.0; 3]),
        Err(Error::Length {
            expected: 4,
            given: 3,
            ..
        })
    ));
    let infinite = sum.potentials(&[0.0, 1.0, f32::INFINITY, 0.0]);
    assert!(matches!(infinite, Err(Error::NotFinite { row: 3, .. })));
    let other = Layout::dense(Region::of_counts([4, 1, 1]), [false; 3], &OneRank);
    let (charges, mut potentials) = (Field::<f64>::zeros(&other), Field::zeros(&other));
    let refusal = sum.potentials_across(&OneRank, &charges, &mut potentials);
    assert!(refusal.unwrap_err().to_string().contains("its own layout"));
}

#[test]
fn a_lattice_of_no_nodes_has_no_results() {
    let mut sum = LatticeSum::dense(&Options::new(), [3, 0, 2], DVec3::ONE, [true; 3]).unwrap();
    assert_eq!(sum.potentials::<f32>(&[]), Ok(Vec::new()));
}

#[test]
fn no_rank_is_left_waiting_for_one_that_went_wrong() {
    let outcomes = on_ranks(2, |ranks| {
        let block = |owner: usize| Block {
            region: Region::of_counts([4; 3]).shifted([4 * owner as i64, 0, 0]),
            owner,
        };
        let (extent, rank) = (Region::of_counts([8, 4, 4]), ranks.rank());
        let layout = Layout::new(extent, [true; 3], vec![block(0), block(1)], rank, 2);
        let mut sum = LatticeSum::new(&Options::new(), &layout, DVec3::ONE).unwrap();
        let mut sums = from_fn(|_| Field::zeros(&layout));
        let broken = Field::from_fn(&layout, |[x, ..]| if x == 5 { f64::NAN } else { 1.0 });
        let first = sum.field_across(&*ranks, &broken, &mut sums);
        let second = match rank {
            0 => sum.field_across(&*ranks, &Field::zeros(&layout), &mut sums),
            _ => sum.potentials_across(&*ranks, &Field::zeros(&layout), &mut sums[0]),
        };
        [first, second].map(Result::unwrap_err)
    });
    assert_eq!(outcomes[0], [Error::OtherRank(1), Error::OtherSum(1)]);
    assert!(matches!(
        outcomes[1],
        [Error::NotFinite { row: 2, .. }, Error::OtherSum(0)]
    ));
}
