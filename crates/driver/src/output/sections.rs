//! Cuts a plane out of a flow that is spread over ranks.

use crate::output::plot::{Scale, Section};
use crate::settings::Slice;
use crate::text::rounded;
use crate::{Settings, Team};
use glam::dvec2;
use rles_flow::{Column, Lattice, Layout, ShownTracers, Snapshot};

/// Of a wider flow only every so many nodes are drawn, which are still more than the pixels.
const MOST_NODES_A_SIDE: usize = 1024;

/// As in `z=0.5`.
pub(super) fn name(slice: Slice) -> String {
    format!("{}={}", ["x", "y", "z"][slice.axis], rounded(slice.at))
}

/// Tracers within this many cells of a slice are drawn on it, up to so many.
const CELLS_TO_TRACERS: f64 = 2.0;
const MOST_TRACERS: usize = 50_000;

/// A number at each of this rank's nodes.
type Channel<'a> = Box<dyn Fn(usize) -> f64 + 'a>;

/// What a section is cut from.
pub(super) struct Fields<'a> {
    pub lattice: Lattice,
    nodes: &'a Layout,
    names: &'a [String],
    channels: Vec<Channel<'a>>,
}

impl<'a> Fields<'a> {
    /// Those that the settings show on a slice, of a flow or of the level with this number.
    pub fn new(settings: &'a Settings, (flow, level): (&'a Snapshot, usize), slice: Slice) -> Self {
        let of = |column: &'a Column| Box::new(|node| column.at(node)) as Channel;
        let size = |columns: &'a [Column; 3]| {
            Box::new(|node| Column::vector(columns, node).length()) as Channel
        };
        let mut channels = Vec::from(ALONG[slice.axis].map(|axis| of(&flow.velocity[axis])));
        channels.push(Box::new(|node| {
            flow.solid.as_ref().map_or(0.0, |of| of.at(node))
        }));
        channels.push(Box::new(move |_| level as f64));
        let names = &settings.output.sections.show;
        channels.extend(names.iter().map(|name| {
            match Scale::of(name) {
                Scale::Speed => size(&flow.velocity),
                Scale::Vorticity => of(&flow.vorticity[slice.axis]),
                Scale::Magnitude => size(&flow.vorticity),
                Scale::Pressure => of(&flow.pressure),
                Scale::Scalar => of(&flow.scalars[settings
                    .scalar_names()
                    .position(|of| of == name)
                    .unwrap_or(0)]),
            }
        }));
        Self {
            lattice: flow.lattice,
            nodes: &flow.nodes,
            names,
            channels,
        }
    }
}

/// The two axes in the plane across each.
const ALONG: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

/// The place in a slice's plane and the kind of each tracer near it.
pub(super) fn tracers_near(
    lattice: &Lattice,
    slice: Slice,
    tracers: &ShownTracers,
) -> Vec<[f64; 3]> {
    let (Slice { axis, at }, [across, up]) = (slice, ALONG[slice.axis]);
    let near = tracers
        .iter()
        .filter(|of| (of.position[axis] - at).abs() <= CELLS_TO_TRACERS * lattice.spacing[axis]);
    let apart = near
        .clone()
        .count()
        .div_ceil(MOST_TRACERS)
        .next_power_of_two() as u64;
    let drawn = near.filter(|of| rand_philox::splitmix64(of.id).is_multiple_of(apart));
    drawn
        .map(|of| [of.position[across], of.position[up], of.kind as f64])
        .collect()
}

/// The layers of nodes on either side of a slice, and their weights.
fn layers(lattice: &Lattice, Slice { axis, at }: Slice) -> [(i64, f64); 2] {
    let place = (at - lattice.origin[axis]) / lattice.spacing[axis];
    let below = (place + 1e-5).floor().clamp(-1e15, 1e15);
    let beyond = Some(place - below)
        .filter(|share| *share > 1e-5)
        .unwrap_or(0.0);
    let layer = |index: i64| match lattice.periodic_axes()[axis] {
        true => index.rem_euclid(lattice.counts[axis] as i64),
        false => index,
    };
    [
        (layer(below as i64), 1.0 - beyond),
        (layer(below as i64 + 1), beyond),
    ]
}

/// Gives the leader the flow on a slice, which keeps its place in a box that has moved from `start`.
pub(super) fn cut(
    team: &Team,
    flow: Fields,
    start: &Lattice,
    slice: Slice,
    time: f64,
) -> Option<Section> {
    let (lattice, extent) = (&flow.lattice, flow.nodes.extent());
    let axes @ [across, up] = ALONG[slice.axis];
    let strides = axes.map(|axis| extent.counts()[axis].div_ceil(MOST_NODES_A_SIDE).max(1));
    let counts = [0, 1].map(|side| extent.counts()[axes[side]].div_ceil(strides[side]));
    let (mut places, mut shares, mut first) = (Vec::new(), Vec::new(), 0);
    for block in flow.nodes.own() {
        for (layer, weight) in layers(start, slice).into_iter().filter(|of| of.1 > 0.0) {
            for node in block
                .with_ends(slice.axis, layer, layer + 1)
                .meet(block)
                .iter()
            {
                let [x, y] = axes.map(|axis| (node[axis] - extent.low[axis]) as usize);
                if x % strides[0] == 0 && y % strides[1] == 0 {
                    let i = first + block.offset(node);
                    places.push(y / strides[1] * counts[0] + x / strides[0]);
                    shares.extend(
                        flow.channels
                            .iter()
                            .map(|of| weight * of(i))
                            .chain([weight]),
                    );
                }
            }
        }
        first += block.nodes();
    }
    let (places, shares) = (team.gather(places), team.gather(shares));
    if !team.is_leader() {
        return None;
    }
    let width = flow.channels.len();
    let mut sums = vec![vec![0.0; counts[0] * counts[1]]; width + 1];
    for (place, shares) in places.into_iter().zip(shares.chunks(width + 1)) {
        std::iter::zip(&mut sums, shares).for_each(|(sums, share)| sums[place] += share);
    }
    let known = |values: &Vec<f64>| {
        values
            .iter()
            .zip(&sums[width])
            .map(|(sum, weight)| sum / weight)
            .collect()
    };
    let at = slice.at + (lattice.origin - start.origin)[slice.axis];
    let plane = name(Slice { at, ..slice }).replace('=', " = ");
    let origin =
        axes.map(|axis| lattice.origin[axis] + extent.low[axis] as f64 * lattice.spacing[axis]);
    Some(Section {
        title: format!("{plane},   t = {}", rounded(time)),
        axes: [across, up, slice.axis],
        origin: origin.into(),
        spacing: dvec2(
            lattice.spacing[across] * strides[0] as f64,
            lattice.spacing[up] * strides[1] as f64,
        ),
        counts,
        periodic: [0, 1].map(|side| lattice.periodic_axes()[axes[side]] && strides[side] == 1),
        names: flow.names.to_vec(),
        channels: sums[..width].iter().map(known).collect(),
        tracers: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::tests::sampled;
    use glam::{DVec3, dvec3};

    #[test]
    fn a_slice_between_layers_is_exact_for_a_linear_field() {
        let lattice = Lattice::new(dvec3(-1.0, 0.0, 2.0), DVec3::splat(0.5), [4, 5, 6], false);
        let field = sampled(&lattice, |position| position);
        for (axis, at) in [(0, -0.8), (1, 2.0), (2, 3.3)] {
            let slice = Slice { axis, at };
            let whole = rles_flow::Region::of_counts(lattice.counts);
            let flow = Fields {
                lattice,
                nodes: &Layout::dense(whole, [false; 3], &rles_flow::OneRank).slabs(),
                names: &[],
                channels: field
                    .iter()
                    .map(|of| Box::new(|node| of.at(node)) as Channel)
                    .collect(),
            };
            let section = cut(&Team::solo(), flow, &lattice, slice, 0.0).unwrap();
            let [across, up, _] = section.axes;
            for place in 0..section.channels[0].len() {
                let found = DVec3::from([0, 1, 2].map(|n| section.channels[n][place]));
                let mut expected = lattice.origin;
                expected[axis] = at;
                expected[across] += 0.5 * (place % section.counts[0]) as f64;
                expected[up] += 0.5 * (place / section.counts[0]) as f64;
                assert!(found.distance(expected) < 1e-12, "{found} {expected}");
            }
        }
    }
}
