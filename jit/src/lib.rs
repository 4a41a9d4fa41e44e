//! Forthwith's compilers from guest code to host code.
