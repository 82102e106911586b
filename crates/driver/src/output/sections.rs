//! Cuts a plane out of a flow that is spread over ranks.

use crate::Team;
use crate::output::plot::Section;
use crate::settings::Slice;
use crate::text::rounded;
use glam::{DVec3, dvec2};
use rles_flow::{Column, Lattice, Layout, Snapshot};

/// Of a wider flow only every so many nodes are drawn, which are still more than the pixels.
const MOST_NODES_A_SIDE: usize = 1024;

/// As in `z=0.5`.
pub(super) fn name(slice: Slice) -> String {
    format!("{}={}", ["x", "y", "z"][slice.axis], rounded(slice.at))
}

/// What a section is cut from.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    lattice: &'a Lattice,
    nodes: &'a Layout,
    velocity_and_vorticity: [&'a [Column; 3]; 2],
    solid: Option<&'a Column>,
}

impl<'a> From<&'a Snapshot> for Fields<'a> {
    fn from(flow: &'a Snapshot) -> Self {
        Self {
            lattice: &flow.lattice,
            nodes: &flow.nodes,
            velocity_and_vorticity: [&flow.velocity, &flow.vorticity],
            solid: flow.solid.as_ref(),
        }
    }
}

impl<'a> Fields<'a> {
    pub fn on(self, lattice: &'a Lattice) -> Self {
        Self { lattice, ..self }
    }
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
    let (lattice, extent) = (flow.lattice, flow.nodes.extent());
    let axes @ [across, up] = [[1, 2], [0, 2], [0, 1]][slice.axis];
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
                    let [velocity, vorticity] =
                        flow.velocity_and_vorticity.map(|of| Column::vector(of, i));
                    let rest = DVec3::new(1.0, flow.solid.map_or(0.0, |of| of.at(i)), 0.0);
                    places.push(y / strides[1] * counts[0] + x / strides[0]);
                    shares.push([velocity, vorticity, rest].map(|of| weight * of));
                }
            }
        }
        first += block.nodes();
    }
    let (places, shares) = (team.gather(places), team.gather(shares));
    if !team.is_leader() {
        return None;
    }
    let mut sums = vec![[DVec3::ZERO; 3]; counts[0] * counts[1]];
    for (place, shares) in places.into_iter().zip(shares) {
        sums[place] = [0, 1, 2].map(|i| sums[place][i] + shares[i]);
    }
    let known = |i: usize| sums.iter().map(move |sums| sums[i] / sums[2].x);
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
        velocity: known(0).collect(),
        vorticity: known(1).collect(),
        solid: known(2).map(|rest| rest.y).collect(),
        levels: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::tests::sampled;
    use glam::dvec3;

    #[test]
    fn a_slice_between_layers_is_exact_for_a_linear_field() {
        let lattice = Lattice::new(dvec3(-1.0, 0.0, 2.0), DVec3::splat(0.5), [4, 5, 6], false);
        let field = sampled(&lattice, |position| position);
        for (axis, at) in [(0, -0.8), (1, 2.0), (2, 3.3)] {
            let slice = Slice { axis, at };
            let whole = rles_flow::Region::of_counts(lattice.counts);
            let flow = Fields {
                lattice: &lattice,
                nodes: &Layout::dense(whole, [false; 3], &rles_flow::OneRank).slabs(),
                velocity_and_vorticity: [&field; 2],
                solid: None,
            };
            let section = cut(&Team::solo(), flow, &lattice, slice, 0.0).unwrap();
            let [across, up, _] = section.axes;
            for (place, found) in section.velocity.iter().enumerate() {
                let mut expected = lattice.origin;
                expected[axis] = at;
                expected[across] += 0.5 * (place % section.counts[0]) as f64;
                expected[up] += 0.5 * (place / section.counts[0]) as f64;
                assert!(found.distance(expected) < 1e-12, "{found} {expected}");
            }
        }
    }
}
