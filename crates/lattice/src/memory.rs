//! Hints to the system about memory. They change no value, and may go unheeded.

/// Small pages would each cost a fault, and end the processor's reading ahead.
pub(crate) fn ask_for_huge_pages<T>(_values: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 2 << 20;
        let start = _values.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(PAGE);
        let length = size_of_val(_values).saturating_sub(skipped) / PAGE * PAGE;
        if length > 0 {
            // SAFETY: the range lies within the values.
            #[expect(unsafe_code)]
            unsafe {
                libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE)
            };
        }
    }
}

/// Hands back what has been freed. The allocator would keep it in pieces too small for what follows.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches nothing that is in use.
    #[expect(unsafe_code)]
    unsafe {
        libc::malloc_trim(0)
    };
}
