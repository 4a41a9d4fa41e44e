//! The region compiler, for any machine with a real CPU. `docs/region-compiler.md` gives the design and its reasons.
//!
//! | Stage | Thread | Modules |
//! |---|---|---|
//! | Find hot code, and record what it does | guest | [`heat`], [`recorder`], [`dispatchers`], [`profile`], [`context`] |
//! | Choose the nodes, and where to cut them into fragments | compiler | [`shape`] |
//! | Run each fragment on expressions | compiler | [`explore`], [`symbolic`], [`memory`], [`expr`], [`fold`] |
//! | Turn the [`plan`] into host code | compiler | [`lower`], [`recipe`] |
//! | Install it, run it, and act on its exits | guest | [`runner`], [`regions`], [`links`] |

mod assumptions;
mod budget;
mod compile;
mod context;
mod dispatchers;
mod explore;
mod expr;
mod fold;
mod heat;
mod links;
mod lower;
mod memory;
mod place;
mod plan;
mod profile;
mod recipe;
mod recorder;
mod regions;
mod runner;
mod shape;
mod symbol;
mod symbolic;
mod target;

pub use runner::BoardRunner;
