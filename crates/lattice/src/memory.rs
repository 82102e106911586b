//! Large buffers.

use bytemuck::Zeroable;

/// So many zeros. They come from the system, so the threads that first write them take the faults.
///
/// On Linux a large buffer asks for huge pages, which saves nearly all of those.
pub fn zeroed<T: Zeroable>(length: usize) -> Vec<T> {
    let mut buffer = bytemuck::zeroed_vec(length);
    ask_for_huge_pages(&mut buffer);
    buffer
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(buffer: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(buffer).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        let (first, advice) = (
            start.wrapping_add(skipped),
            rustix::mm::Advice::LinuxHugepage,
        );
        // SAFETY: the pages lie within the buffer, and this advice changes none of their content.
        #[expect(unsafe_code)]
        let advised = unsafe { rustix::mm::madvise(first.cast(), length, advice) };
        // A kernel without huge pages refuses, and is only slower.
        advised.unwrap_or_default();
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}
