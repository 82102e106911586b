//! The distance from every node to the nearest of some marked nodes.

use crate::grid::Grid;

/// Turns 0 at the marked nodes and infinity elsewhere into squared distances, in longest sides of
/// a cell. This is the separable transform of Felzenszwalb and Huttenlocher.
pub(crate) fn spread(grid: &Grid, squares: &mut [f32]) {
    let mut stride = 1;
    // The lower envelope of a line's parabolas: the vertex of each, its height, and where it starts.
    let mut envelope: Vec<[f64; 3]> = Vec::new();
    for axis in 0..3 {
        let (count, step) = (grid.counts[axis] as usize, grid.spacing[axis] / grid.cell());
        for line in 0..grid.len() / count {
            let first = line % stride + line / stride * stride * count;
            let nodes = (0..count).map(|n| (first + n * stride, n as f64 * step));
            envelope.clear();
            for (index, x) in nodes
                .clone()
                .filter(|&(index, _)| squares[index].is_finite())
            {
                let height = f64::from(squares[index]);
                let mut start = f64::NEG_INFINITY;
                while let Some(&[vertex, other, since]) = envelope.last() {
                    start = (height - other + x * x - vertex * vertex) / (2.0 * (x - vertex));
                    if start > since {
                        break;
                    }
                    envelope.pop();
                }
                envelope.push([x, height, start]);
            }
            let mut lowest = 0;
            for (index, x) in nodes {
                while envelope.get(lowest + 1).is_some_and(|next| next[2] < x) {
                    lowest += 1;
                }
                if let Some([vertex, height, _]) = envelope.get(lowest) {
                    squares[index] = (height + (x - vertex).powi(2)) as f32;
                }
            }
        }
        stride *= count;
    }
}
