//! The images and tiers to try something in.

/// Every built-in image, interpreted and compiled. Compiling all of a board's kernel ahead is slow, so only the first
/// image is also run eagerly.
pub fn setups() -> impl Iterator<Item = (&'static str, &'static str)> {
    let usual = forthwith::Image::builtin_names().flat_map(|image| [(image, "interp"), (image, "jit")]);
    usual.chain([("cos", "eager")])
}
