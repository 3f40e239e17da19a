//! The two search engines.

use alloc::sync::Arc;

use crate::pattern::{Set, Single};

#[derive(Clone)]
pub(crate) enum Engine {
    Single(Arc<Single>),
    Set(Arc<Set>),
}
