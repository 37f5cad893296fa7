//! gf2x, behind a safe call.

unsafe extern "C" {
    fn gf2x_mul(out: *mut u64, a: *const u64, a_len: u64, b: *const u64, b_len: u64) -> i32;
}

pub fn multiply(a: &[u64], b: &[u64], out: &mut [u64]) {
    assert!(out.len() == a.len() + b.len());
    // SAFETY: the slices have the lengths that are passed, and `out` has room for the product.
    assert_eq!(unsafe { gf2x_mul(out.as_mut_ptr(), a.as_ptr(), a.len() as u64, b.as_ptr(), b.len() as u64) }, 0);
}
