use glam::{DMat3, DVec3, DVec4};
use rles_filter::{
    Batch, Cloud, Error, Field, Gaussian, Jumps, Lattice, SPREAD_RADIUS, Sample, Slab, Stencil,
    interpolate, oracle, spread,
};
use std::fmt::Debug;
use std::ops::Range;

type Result<T> = std::result::Result<T, Error>;
type Finish<T> = dyn Fn(usize, &mut [T]) + Sync;

signatures! {
    Cloud::new => (Gaussian, Option<DVec3>) -> Result<Cloud>;
    Cloud::rebuild => (&mut Cloud, &[DVec3]) -> Result<()>;
    Cloud::values => (&mut Cloud, &[DVec3], &[DVec3], &mut [DVec3]) -> Result<()>;
    Cloud::gradients
        => (&mut Cloud, &[DVec3], &[DVec3], &mut [DVec3], &mut [DMat3], &mut [f64]) -> Result<()>;
    Field::new
        => (&'static Slab, &'static [f64], &'static [f64], usize) -> Result<Field<'static, f64>>;
    Field::convolve => (&Field<'static, f64>, [&Stencil; 3], &mut [f64], &Finish<f64>) -> Result<()>;
    Field::convolve
        => (&Field<'static, DVec4>, [&Stencil; 3], &mut [DVec4], &Finish<DVec4>) -> Result<()>;
    Field::gradients => (&Field<'static, DVec3>, &Stencil, &mut [DVec3], &mut [DMat3]) -> Result<()>;
    Gaussian::normalised => (f64, f64) -> Result<Gaussian>;
    Gaussian::quadrature => (f64, f64, f64) -> Result<Gaussian>;
    Gaussian::cutoff => (&Gaussian) -> f64;
    Lattice::new => (DVec3, DVec3, [usize; 3], bool) -> Lattice;
    Lattice::nodes => (&Lattice) -> usize;
    Lattice::plane_nodes => (&Lattice) -> usize;
    Lattice::nodes_in => (&Lattice, &Range<usize>) -> Range<usize>;
    Lattice::indices => (&Lattice, usize) -> [usize; 3];
    Lattice::position => (&Lattice, usize) -> DVec3;
    Lattice::sides => (&Lattice) -> DVec3;
    Lattice::cell_volume => (&Lattice) -> f64;
    Lattice::mean_spacing => (&Lattice) -> f64;
    Lattice::cells => (&Lattice, DVec3) -> DVec3;
    Slab::new => (Lattice, Range<usize>) -> Slab;
    Slab::whole => (Lattice) -> Slab;
    Slab::nodes => (&Slab) -> Range<usize>;
    Slab::halo => (&Slab, usize) -> Vec<usize>;
    Stencil::gaussian => (f64) -> Result<Stencil>;
    Stencil::differences => (&[f64]) -> Stencil;
    Stencil::reach => (&Stencil) -> usize;
    Batch::new => (&'static [DVec3], &'static [DVec3], Jumps<'static>) -> Result<Batch<'static>>;
    spread => (&Slab, &[Batch], DVec3, &mut [DVec4]) -> Result<()>;
    interpolate => (&Slab, &[DVec3], DVec3) -> Result<DVec3>;
    oracle::samples
        => (Gaussian, Option<DVec3>, &[DVec3], &[DVec3], &[DVec3]) -> Result<Vec<Sample>>;
}

fields!(Lattice {
    origin: DVec3,
    spacing: DVec3,
    counts: [usize; 3],
    periodic: bool
});
fields!(Slab { lattice: Lattice, planes: Range<usize> });
fields!(Sample {
    value: DVec3,
    gradient: DMat3,
    density: f64
});

traits!(Gaussian, Sample, Lattice => Copy + Debug + PartialEq + Send + Sync);
traits!(Slab, Stencil => Clone + Debug + PartialEq + Send + Sync);
traits!(Jumps, Batch => Copy + Debug + Send + Sync);
traits!(Cloud, Field<DVec3> => Send + Sync);
traits!(Error => std::error::Error + Clone + Eq + Send + Sync);

const _: usize = SPREAD_RADIUS;
const _: [Jumps; 3] = [
    Jumps::None,
    Jumps::Plain(&[DVec3::X]),
    Jumps::Mirrored(&[DVec3::X]),
];
const _: [Error; 4] = [
    Error::NotPositive(""),
    Error::NotFinite(0_usize),
    Error::Length {
        what: "",
        expected: 0_usize,
        found: 0_usize,
    },
    Error::TooMany,
];

#[test]
fn slabs_keep_their_order_and_gradients_their_columns() -> Result<()> {
    let lattice = Lattice::new(DVec3::ZERO, DVec3::splat(0.5), [15, 16, 17], false);
    let (slab, middle) = (Slab::whole(lattice), 7 + 15 * (8 + 16 * 8));
    assert_eq!(lattice.position(middle), DVec3::new(3.5, 4.0, 4.0));
    let shear: Vec<_> = slab
        .nodes()
        .map(|node| lattice.position(node).y * DVec3::X)
        .collect();
    let stencil = Stencil::gaussian(1.0)?;
    let halo = vec![DVec3::ZERO; slab.halo(stencil.reach()).len() * lattice.plane_nodes()];
    let (mut value, mut gradient) = (shear.clone(), vec![DMat3::NAN; shear.len()]);
    Field::new(&slab, &shear, &halo, stencil.reach())?.gradients(
        &stencil,
        &mut value,
        &mut gradient,
    )?;
    assert!(gradient[middle].y_axis.abs_diff_eq(DVec3::X, 1e-3));
    let between = interpolate(&slab, &value, DVec3::new(3.6, 4.1, 4.2))?;
    assert!(between.abs_diff_eq(4.1 * DVec3::X, 1e-3), "{between}");
    Ok(())
}
