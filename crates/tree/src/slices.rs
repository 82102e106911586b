//! Buffers that threads fill in pieces.

use bytemuck::Zeroable;

use crate::simd::take;

/// Cuts consecutive pieces of the given lengths off the front of a slice.
pub(crate) fn pieces<T>(
    mut rest: &mut [T],
    lengths: impl ExactSizeIterator<Item = usize>,
) -> impl ExactSizeIterator<Item = &mut [T]> {
    lengths.map(move |length| take(&mut rest, length))
}

/// Like [`pieces`], all at once.
pub(crate) fn split_into<T>(
    mut rest: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> Vec<&mut [T]> {
    let lengths = lengths.into_iter();
    lengths.map(|length| take(&mut rest, length)).collect()
}

/// Sets the length of a buffer whose content is about to be overwritten.
pub(crate) fn make_room<T: Zeroable + Copy>(buffer: &mut Vec<T>, length: usize) {
    if length > buffer.capacity() {
        // A buffer that grows once will do so again, as the points move.
        let headroom = if buffer.is_empty() { 0 } else { length / 8 };
        *buffer = Vec::new();
        *buffer = rles_lattice::zeroed(length + headroom);
    }
    buffer.resize(length, T::zeroed());
}
