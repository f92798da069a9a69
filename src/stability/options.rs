//! What a caller can choose about a check.

use super::report::{Method, Test};
use crate::linalg::C64;
use nalgebra::DMatrix;
use std::{fmt, sync::Arc};

/// How far a long computation has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: &'static str,
    /// The share of that stage that is done, from 0 to 1.
    pub done: f64,
}

pub(crate) type MultiplierAt = Arc<dyn Fn(f64) -> DMatrix<C64> + Send + Sync>;

/// A method, and choices within it.
///
/// ```
/// use sectorial::{Method, Options, Test};
///
/// // The paper's conditions for Kuramoto–Sakaguchi, and nothing else.
/// let options = Options::new(Method::Network).tests([Test::Rho, Test::UniformGain]);
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) method: Method,
    tests: Option<Vec<Test>>,
    pub(crate) multipliers: Vec<MultiplierAt>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) verdict_only: bool,
}

impl Options {
    /// A method with all of its tests.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            ..Self::default()
        }
    }

    /// Lets certificates use only these tests, as far as the method has them.
    pub fn tests(self, tests: impl IntoIterator<Item = Test>) -> Self {
        Self {
            tests: Some(tests.into_iter().collect()),
            ..self
        }
    }

    /// Offers a multiplier `P(ω)` of the nodes' port size, with `ω` in rad/s.
    ///
    /// It is read at one frequency of a band and held over that band, and any scalar rotation is
    /// added automatically. No multiplier can make a certificate unsound.
    pub fn multiplier(mut self, at: impl Fn(f64) -> DMatrix<C64> + Send + Sync + 'static) -> Self {
        self.multipliers.push(Arc::new(at));
        self
    }

    /// Calls `observer` now and then during a count or a threshold search.
    pub fn on_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(observer)),
            ..self
        }
    }

    /// Skips what only explains a verdict: the failed bands, their faults, and the poles' places.
    pub fn verdict_only(self) -> Self {
        Self {
            verdict_only: true,
            ..self
        }
    }

    /// Whether a test is allowed, and not made redundant by another that is.
    pub(crate) fn runs(&self, test: Test) -> bool {
        let allowed = |test: Test| {
            self.tests
                .as_ref()
                .is_none_or(|tests| tests.contains(&test))
        };
        allowed(test) && !test.implied_by().is_some_and(allowed)
    }

    pub(crate) fn notify(&self, stage: &'static str, done: f64) {
        if let Some(observer) = &self.progress {
            observer(Progress {
                stage,
                done: done.clamp(0.0, 1.0),
            });
        }
    }

    pub(crate) fn silent(&self) -> Self {
        Self {
            progress: None,
            ..self.clone()
        }
    }
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self::new(method)
    }
}

impl From<&Options> for Options {
    fn from(options: &Options) -> Self {
        options.clone()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("tests", &self.tests)
            .finish_non_exhaustive()
    }
}
