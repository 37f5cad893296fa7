//! What an async call has in place of [`Engine::run`].

use super::Engine;
use crate::backend::Waiting;
use crate::execution::{Caller, Job};
use crate::runtime::pending::Pending;
use crate::runtime::progress::Tracker;
use crate::stop::Result;
use std::task::Context;

pub struct Call<'a> {
    engine: &'a Engine,
    caller: Caller,
    tracker: Tracker<'a>,
}

impl<'a> Call<'a> {
    pub fn new(engine: &'a Engine) -> Self {
        let caller = Caller { waiting: Waiting::Awaited, ..engine.caller.clone() };
        Self { engine, caller, tracker: Tracker::new(engine.progress.as_deref()) }
    }

    pub fn job(&self) -> Job<'_> {
        Job::new(&self.engine.shared, &self.caller, self.tracker.whole())
    }

    /// Awaits work on about so many bytes. Each stretch between its waits runs on the engine's threads.
    pub async fn run(&self, bytes: usize, mut work: Pending<'_>) -> Result<()> {
        std::future::poll_fn(|context| {
            let waker = context.waker();
            self.engine.enter(bytes, || work.as_mut().poll(&mut Context::from_waker(waker)))
        })
        .await
    }
}
