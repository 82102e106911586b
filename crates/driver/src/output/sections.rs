//! Cuts a plane out of a flow that is spread over ranks.

use crate::Team;
use crate::output::plot::Section;
use crate::settings::Slice;
use crate::text::rounded;
use glam::{DVec3, dvec2};
use rles_flow::{Column, Lattice, Simulation};

/// As in `z=0.5`.
pub(super) fn name(slice: Slice) -> String {
    format!("{}={}", ["x", "y", "z"][slice.axis], rounded(slice.at))
}

/// The layers of nodes on either side of a slice, and their weights.
fn layers(lattice: &Lattice, Slice { axis, at }: Slice) -> [(usize, f64); 2] {
    let count = lattice.counts[axis];
    let place = (at - lattice.origin[axis]) / lattice.spacing[axis];
    let place = match lattice.periodic {
        true => place.rem_euclid(count as f64),
        false => place.clamp(0.0, (count - 1) as f64),
    };
    let (below, beyond) = (place as usize, place.fract());
    [(below % count, 1.0 - beyond), ((below + 1) % count, beyond)]
}

/// Gives the leader the flow on a slice, which keeps its place in a box that has moved from `start`.
pub(super) fn cut(
    team: &Team,
    velocity_and_vorticity: [&[Column; 3]; 2],
    [start, lattice]: [&Lattice; 2],
    slice: Slice,
    time: f64,
) -> Option<Section> {
    let [across, up] = [[1, 2], [0, 2], [0, 1]][slice.axis];
    let counts = [lattice.counts[across], lattice.counts[up]];
    let held = lattice.nodes_in(&Simulation::planes_of(lattice, team.ranks()));
    let strides = [1, lattice.counts[0], lattice.plane_nodes()];
    let (mut places, mut shares) = (Vec::new(), Vec::new());
    for (layer, weight) in layers(start, slice) {
        for place in 0..counts[0] * counts[1] {
            let node = layer * strides[slice.axis]
                + place % counts[0] * strides[across]
                + place / counts[0] * strides[up];
            if weight > 0.0 && held.contains(&node) {
                let i = node - held.start;
                places.push(place);
                shares.push(velocity_and_vorticity.map(|of| weight * Column::vector(of, i)));
            }
        }
    }
    let (places, shares) = (team.gather(places), team.gather(shares));
    if !team.is_leader() {
        return None;
    }
    let at = slice.at + (lattice.origin - start.origin)[slice.axis];
    let plane = name(Slice { at, ..slice }).replace('=', " = ");
    let mut section = Section {
        title: format!("{plane},   t = {}", rounded(time)),
        axes: [across, up, slice.axis],
        origin: dvec2(lattice.origin[across], lattice.origin[up]),
        spacing: dvec2(lattice.spacing[across], lattice.spacing[up]),
        counts,
        periodic: lattice.periodic,
        velocity: vec![DVec3::ZERO; counts[0] * counts[1]],
        vorticity: vec![DVec3::ZERO; counts[0] * counts[1]],
    };
    for (place, [velocity, vorticity]) in places.into_iter().zip(shares) {
        section.velocity[place] += velocity;
        section.vorticity[place] += vorticity;
    }
    Some(section)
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
            let section = cut(&Team::solo(), [&field; 2], [&lattice; 2], slice, 0.0).unwrap();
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
