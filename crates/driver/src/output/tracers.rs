//! Tracers as `.vtp` files.

use super::arrays::{self, Array, Scalar};
use super::atomic::stream_atomically;
use crate::Result;
use rles_flow::ShownTracers;
use std::path::Path;

pub(super) fn write(tracers: &ShownTracers, compress: bool, path: &Path) -> Result<()> {
    let velocity = |i: usize, out: &mut [f64]| tracers.at(i).velocity.write_to_slice(out);
    let id = |i: usize, out: &mut [f64]| out[0] = tracers.at(i).id as f64;
    let kind = |i: usize, out: &mut [f64]| out[0] = tracers.at(i).kind as f64;
    let age = |i: usize, out: &mut [f64]| out[0] = tracers.at(i).age;
    let place = |i: usize, out: &mut [f64]| tracers.at(i).position.write_to_slice(out);
    let all = [
        Array::new("velocity", 3, &velocity),
        Array::whole("id", Scalar::Int64, &id),
        Array::whole("kind", Scalar::Int32, &kind),
        Array::new("age", 1, &age),
        Array::new("Points", 3, &place),
        // ParaView draws cells, not points.
        Array::whole("connectivity", Scalar::Int64, &|i, out| out[0] = i as f64),
        Array::whole("offsets", Scalar::Int64, &|i, out| out[0] = (i + 1) as f64),
    ];
    let describe = |offsets: &[u64]| {
        let [points, corners, ends] = [4, 5, 6].map(|i| all[i].in_piece(all[i].width, offsets[i]));
        format!(
            "<PolyData>\n<Piece NumberOfPoints=\"{0}\" NumberOfVerts=\"{0}\">\n{1}\
             <Points>\n{points}</Points>\n<Verts>\n{corners}{ends}</Verts>\n</Piece>\n</PolyData>\n",
            tracers.count(),
            arrays::point_data(&all[..4], offsets)
        )
    };
    let filled = all.map(|array| (array, tracers.count(), &[][..]));
    stream_atomically(path, |sink| {
        arrays::write_piece(sink, ("PolyData", compress), &filled, describe)
    })
}
