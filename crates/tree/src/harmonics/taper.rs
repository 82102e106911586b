//! A soft end to the expansions of M2L.
//!
//! Between the corners of cells that face each other across one cell, the terms of M2L swing in
//! sign and fall by only ¾ an order, so a sharp cut leaves an error of the size of the last term.
//! Fading the last degrees out lets the terms cancel, as in Euler's summation. It costs nothing, and
//! makes that error 10 times smaller at order 19 and 100 times at order 33.

/// Below this order it costs other points more than it gains the corners.
const LOWEST_ORDER: usize = 16;

/// The weight of a degree, in both the multipole and the local expansion.
///
/// The place and the width of the fade are fitted to the field between points spread over both
/// cells, and between their corners, edges and faces.
pub(crate) fn taper(order: usize, degree: usize) -> f64 {
    if order < LOWEST_ORDER || degree < 3 {
        return 1.0;
    }
    let (from_last, order) = ((order - 1 - degree) as f64, order as f64);
    let (half_way, width) = ((order - 13.5) / 6.0, 0.76 * order.sqrt());
    1.0 - 0.5 * libm::erfc((from_last - half_way) / width)
}
