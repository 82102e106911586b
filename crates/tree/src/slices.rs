//! Buffers that threads fill in pieces.

use bytemuck::Zeroable;

use crate::simd::{LINE_BYTES, take};

/// Cuts consecutive pieces of the given lengths off the front of a slice.
pub(crate) fn pieces<T>(
    mut rest: &mut [T],
    lengths: impl ExactSizeIterator<Item = usize>,
) -> impl ExactSizeIterator<Item = &mut [T]> {
    lengths.map(move |length| take(&mut rest, length))
}

/// Cuts several slices alike, and gives the pieces of each length together.
pub(crate) fn pieces_of_each<'a, T: 'a>(
    slices: impl Iterator<Item = &'a mut [T]>,
    lengths: impl ExactSizeIterator<Item = usize>,
) -> impl ExactSizeIterator<Item = Vec<&'a mut [T]>> {
    let mut rests: Vec<_> = slices.collect();
    lengths.map(move |length| rests.iter_mut().map(|rest| take(rest, length)).collect())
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
///
/// New memory comes zeroed from the system, so the threads that fill it also take its page faults.
pub(crate) fn make_room<T: Zeroable + Copy>(buffer: &mut Vec<T>, length: usize) {
    if length > buffer.capacity() {
        // A buffer that grows once will do so again, as the points move.
        let headroom = if buffer.is_empty() { 0 } else { length / 8 };
        *buffer = Vec::new();
        *buffer = bytemuck::zeroed_vec(length + headroom);
    }
    buffer.resize(length, T::zeroed());
}

/// Like [`make_room`], for a buffer that serves two lengths in turn. It never shrinks, so it is not
/// cleared up to the longer one each time.
pub(crate) fn at_least<T: Zeroable + Copy>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    make_room(buffer, length.max(buffer.len()));
    &mut buffer[..length]
}

/// Like [`make_room`], for values that are read as whole vectors.
pub(crate) fn aligned_room<T: Zeroable + Copy>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    make_room(buffer, length + LINE_BYTES / size_of::<T>());
    let start = buffer.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<T>();
    &mut buffer[start..][..length]
}
