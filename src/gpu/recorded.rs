//! Commands that an application records into its own encoder.

use super::buffers::Buffer;
use super::encoding::{self, Command};
use super::{Array, Gpu, Operator, Role, Stream};
use crate::backend::Schedule;
use crate::lanes::ArrayLane;
use crate::stop::Result;
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

pub struct Recorded {
    gpu: Arc<Gpu>,
    commands: Vec<Command>,
    pipelines: Vec<wgpu::ComputePipeline>,
    uniforms: Buffer,
}

impl Recorded {
    /// The commands that `operate` records, and a copy of its result into `out`, unless that is `out` itself.
    pub fn new(
        gpu: &Arc<Gpu>,
        (lane, schedule): (ArrayLane, Schedule),
        out: &Array,
        operate: &dyn Fn(&mut Operator) -> Result<Array>,
    ) -> Result<Self> {
        let mut stream = Stream::new(gpu);
        stream.is_kept = true;
        stream.limit_to(u64::MAX);
        let result = operate(&mut Operator { stream: &mut stream, lane, schedule })?;
        for ((from, terms), (to, _)) in result.parts().zip(out.parts().cycle()).filter(|_| !result.is(out)) {
            stream.copy([(from, 0), (to, terms.start * out.width)], terms.len() * out.width);
        }
        let (commands, mut own) = (std::mem::take(&mut stream.commands), Stream::new(gpu));
        let (uniforms, copy) = own.uniforms(&encoding::uniforms(gpu, &commands))?;
        own.commands.push(copy);
        own.launch()?;
        Ok(Self { gpu: gpu.clone(), pipelines: encoding::pipelines(gpu, &commands)?, commands, uniforms })
    }

    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let (gpu, uniforms) = (&*self.gpu, Some(&self.uniforms));
        gpu.guard.run(|| encoding::encode(gpu, encoder, (&self.commands, &self.pipelines), uniforms, None))
    }
}

impl Drop for Recorded {
    /// The application may submit its encoder later still, so no other work may be given these buffers.
    fn drop(&mut self) {
        let buffers = self.commands.iter().filter_map(Command::step).flat_map(|step| &step.buffers);
        let own = buffers.chain([&self.uniforms]).filter(|buffer| buffer.role() != Role::Export);
        own.for_each(|buffer| buffer.fitness().store(false, Release));
    }
}
