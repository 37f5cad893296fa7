//! The public description of a GPU adapter.

/// An adapter that can run the shaders.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The name that the driver reports. In a browser it may be empty.
    pub name: String,
    /// `vulkan`, `metal`, `dx12`, `gl` or `webgpu`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver's name and version.
    pub driver: String,
    /// Whether the adapter runs shaders on the CPU. The timings of such an adapter say nothing about a GPU.
    pub software: bool,
    /// The maximum size of one storage buffer binding. Products that need more are split.
    pub max_binding_bytes: u64,
}

impl DeviceInfo {
    /// Tells it from the same hardware through another API.
    pub(crate) fn label(&self) -> String {
        format!("{} ({})", self.name, self.api)
    }
}
