//! What users are told of an adapter.

/// An adapter that can run the shaders.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// As the driver gives it. A browser may give none.
    pub name: String,
    /// `vulkan`, `metal`, `dx12`, `gl` or `webgpu`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver's name and version.
    pub driver: String,
    /// Whether the shaders run on the CPU, so that its times say nothing about a GPU.
    pub software: bool,
    /// The most that one storage binding holds. Longer products are split.
    pub max_binding_bytes: u64,
}

impl DeviceInfo {
    /// Tells it from the same hardware through another API.
    pub(crate) fn label(&self) -> String {
        format!("{} ({})", self.name, self.api)
    }
}
