//! Work that may have to wait for a device is written once, as a future. Only an async call leaves it waiting: any other
//! blocks inside it, so that it is finished at its first poll.

use crate::stop::{Result, Stop};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

/// The box keeps the futures around it small, and keeps its code from being compiled again in each crate that awaits it.
pub type Pending<'a, R = ()> = Pin<Box<dyn Future<Output = Result<R>> + Send + 'a>>;

pub fn ready<'a, R: Send + 'a>(outcome: Result<R>) -> Pending<'a, R> {
    Box::pin(std::future::ready(outcome))
}

/// The outcome of work that awaits nothing.
#[inline]
pub fn finished<R>(work: impl Future<Output = Result<R>>) -> Result<R> {
    match std::pin::pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => Err(not_awaited()),
    }
}

#[cold]
fn not_awaited() -> Stop {
    Stop::device("work that is not async would have had to await it")
}
