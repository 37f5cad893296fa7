//! Why a text could not be read or written.

use std::fmt::Display;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    BadInput(String),
    /// The values would take this many bytes, which is more than [`ReadOptions::room`](super::ReadOptions::room).
    #[error("this needs {} MiB of memory, which is more than is allowed", .0.div_ceil(1 << 20))]
    Memory(u64),
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub fn bad_input(cause: impl Display) -> Self {
        Self::BadInput(cause.to_string())
    }
}

/// A piece of the input, made short and harmless enough for a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let mut shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    format!("`{shown}`")
}
