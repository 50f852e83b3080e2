//! Why a solve is slow: the spectrum of the cycle, where its slow modes live, and what cures them.
//!
//! ```
//! use vcycle::diagnosis::{Analyser, Cause, Request, advise};
//! use vcycle::{Matrix, Options};
//!
//! let n = 400;
//! let couplings = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
//! let a = Matrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, 2.0))))?;
//! let mut options = Options::default();
//! options.set("smoother.kind", "jacobi")?;
//! options.set("smoother.damping", "1.3")?;
//!
//! let b = vec![1.0; n];
//! let spectrum = Analyser::new(&options, Request::new(4)).examine(&a, &b)?;
//! assert!(spectrum.eigenvalues[0].modulus() > 1.0);
//! assert_eq!(advise(&a, &b, &options, &spectrum)[0].cause, Cause::OverWeightedJacobi);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analyser;
mod cause;
mod causes;
mod cures;
mod mode;
mod places;
mod remedy;
mod trial;
mod vtk;

pub use analyser::{Analyser, Drift, Prediction, Request, Spectrum, Subject};
pub use cause::Cause;
pub use cures::{Cure, Finding, advise, advise_complex};
pub use mode::Mode;
pub use trial::Trial;
