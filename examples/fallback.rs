//! Tests of where the work runs, as a project that depends on polymul would write them. docs/ci.md explains each.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use polymul::{Backend, Engine, Error, wgpu};

const TERMS: usize = 1 << 12;

/// The application's own work. Its middle term counts the ways to write a sum of two numbers.
fn work(engine: &Engine) -> Result<(), Error> {
    let square = engine.ring_mod::<u32>(998_244_353)?.multiply(&[1; TERMS], &[1; TERMS])?;
    assert_eq!(square[TERMS - 1] as usize, TERMS);
    Ok(())
}

fn force_the_cpu_and_assert_it() -> Result<(), Error> {
    let engine = Engine::builder().backend(Backend::Cpu).build()?;
    work(&engine)?;
    assert_eq!(engine.take_stats().backend, Backend::Cpu);
    Ok(())
}

fn assert_a_card() -> Result<(), Error> {
    match Engine::builder().require_hardware(true).build() {
        Ok(engine) => {
            work(&engine)?;
            assert!(engine.take_stats().adapter.is_some_and(|adapter| !adapter.software));
        }
        // A test on a runner that should have a card would fail here.
        Err(error) => assert!(polymul::devices().iter().all(|adapter| adapter.software), "{error}"),
    }
    Ok(())
}

/// The device is destroyed as soon as the first of a batch's products has been reported.
fn lose_the_device(falls_back: bool) -> Result<(), Box<dyn std::error::Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle().with_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    let was_told = Arc::new(AtomicBool::new(false));
    let told = was_told.clone();
    let builder = Engine::builder().backend(Backend::Gpu).device(device.clone(), queue);
    let builder = builder.device_memory(1 << 20).on_fallback(move |_| told.store(true, Relaxed));
    let engine = if falls_back { builder.fall_back() } else { builder }.build()?.with_progress(move |_| {
        device.destroy();
        ControlFlow::Continue(())
    });

    let ones = vec![1; 64 * TERMS];
    match engine.ring_mod::<u32>(998_244_353)?.product(&ones, &ones).batch(64).compute() {
        Ok(squares) => {
            assert!(falls_back && squares.chunks(2 * TERMS - 1).all(|square| square[TERMS - 1] as usize == TERMS))
        }
        Err(error) => assert!(!falls_back && matches!(error, Error::Device(_)), "{error}"),
    }
    assert_eq!(was_told.load(Relaxed), falls_back);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    force_the_cpu_and_assert_it()?;
    assert_a_card()?;
    lose_the_device(false)?;
    lose_the_device(true)?;
    println!("the work ran where it should have");
    Ok(())
}
