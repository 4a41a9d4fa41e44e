//! Has the C library give large buffers back to the system.
#![allow(unsafe_code)]

/// Once glibc has freed a large buffer, it keeps later ones of that size for reuse, in each thread's own heap. The
/// process would then hold much more than the memory budget knows of. Setting the threshold turns that off.
pub fn return_large_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this takes no pointer, and is called before the server has other threads that could be allocating.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
    }
}
