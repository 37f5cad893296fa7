//! What a measurement was made on.

use polymul::Engine;

/// The processor's name. A virtual machine's is often vague, so its family and model are added where they are known.
pub fn processor() -> String {
    let text = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        text.lines()
            .filter_map(|line| line.split_once(':'))
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    let on_linux = || match (field("model name"), field("cpu family").zip(field("model"))) {
        (Some(name), Some((family, model))) => Some(format!("{name} (family {family}, model {model})")),
        (Some(name), None) => Some(name.into()),
        _ => Some(format!("ARM implementer {}, part {}", field("CPU implementer")?, field("CPU part")?)),
    };
    let on_macos = || {
        let mut sysctl = cfg!(target_os = "macos").then(|| std::process::Command::new("/usr/sbin/sysctl"))?;
        let name = String::from_utf8(sysctl.args(["-n", "machdep.cpu.brand_string"]).output().ok()?.stdout).ok()?;
        Some(name.trim().to_owned()).filter(|name| !name.is_empty())
    };
    let on_windows = || std::env::var("PROCESSOR_IDENTIFIER").ok();
    on_linux().or_else(on_macos).or_else(on_windows).unwrap_or_else(|| std::env::consts::ARCH.into())
}

pub fn instruction_set() -> &'static str {
    Engine::builder().each_instruction_set().last().map_or("", |(name, _)| name)
}
