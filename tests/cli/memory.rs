//! Every verb keeps to `--memory`, or refuses first and names a budget that is enough.

use crate::messages::hint;
use crate::support::*;

/// Holds the peak resident memory of a run to the budget plus 64 MiB. Gives its message if it fails.
#[track_caller]
fn run_within(folder: &Folder, arguments: &str, budget_mib: u64) -> Result<(), String> {
    let mut child = folder.command(&format!("{arguments} --memory {budget_mib}MiB")).spawn().unwrap();
    let mut peak_kib = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let high_water =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
        peak_kib = high_water.unwrap_or(peak_kib);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let output = child.wait_with_output().unwrap();
    // A refusal may be over before the first look.
    assert!(
        (peak_kib > 0 || !output.status.success()) && peak_kib <= (budget_mib + 64) << 10,
        "{arguments}: {peak_kib} KiB"
    );
    output.status.success().then_some(()).ok_or_else(|| String::from_utf8_lossy(&output.stderr).into())
}

#[test]
fn a_refusal_names_a_budget_that_is_enough() {
    let folder = Folder::new();
    folder.write("text", "1\n".repeat(3 << 20)).write("long", npy("|i1", &vec![1i8; 1 << 22]));
    folder.write("short", npy("|i1", &vec![1i8; 1 << 17])).write("digits", "7".repeat(4 << 20));
    let on_gpu = backends()[1..]
        .iter()
        .map(|backend| format!("fft short --mod {PRIME} --backend {backend} --schedule per-stage"));
    let on_cpu = [
        "gcd x^200000-1 x^199999-1",
        "add text 1",
        "sub long 1",
        "fft long",
        "pow x+1 9000",
        "inv-series 1,-2 --len 20000",
        "eval short short --mod babybear",
        "exp-series x --len 2^19 --mod babybear",
        "mul-int digits digits",
    ];
    for arguments in on_cpu.map(String::from).into_iter().chain(on_gpu) {
        let arguments = format!("{arguments} -o out");
        // A driver takes more than so small a budget.
        let is_on_gpu = arguments.contains("gpu");
        let error = if is_on_gpu {
            folder.error(&format!("{arguments} --memory 1MiB"))
        } else {
            run_within(&folder, &arguments, 1).expect_err(&arguments)
        };
        assert!(error.contains("--memory 1MiB allows"), "{arguments}: {error}");
        folder.text(&format!("{arguments} {}", hint(&error, "--memory")));
    }
    // Nothing is known of the result until the operands are read.
    assert!(folder.error("pow text 1000 --memory 1MiB").contains("unless the result turns out far larger"));
    let outcome = run_within(&folder, "gcd x^1000000-1 x^999999-1", 64);
    assert!(outcome.is_err_and(|error| error.contains("--memory 64MiB allows")));
    for verb in ["demo", "bench"] {
        assert!(
            run_within(&folder, &format!("{verb} --len 2^24 --backend cpu"), 16)
                .is_err_and(|error| error.contains("allows"))
        );
    }
}

#[test]
fn five_lanes_stay_within_the_budget() {
    const TERMS: u64 = 1 << 22;
    let folder = Folder::new();
    folder.write("a", npy("<i8", &vec![-1i64; TERMS as usize]));
    run_within(&folder, &format!("mul a a --mod {} -o c.npy", u64::MAX - 58), 256).unwrap();
    assert!(folder.read("c.npy") == npy("<u8", &Vec::from_iter((1..=TERMS).chain((1..TERMS).rev()))));
}

#[test]
fn peak_memory_stays_within_the_budget() {
    const TERMS: usize = 1 << 23;
    let folder = Folder::new();
    folder.write("a", npy("<i8", &vec![-1i64; TERMS])).write("b", npy("|i1", &vec![-1i8; TERMS]));
    run_within(&folder, &format!("mul a b --mod {PRIME} -o c.npy"), 16).unwrap();
    let triangle: Vec<u32> = (1..=TERMS as u32).chain((1..TERMS as u32).rev()).collect();
    assert!(folder.read("c.npy") == npy("<u4", &triangle));
    folder.assert_fails("mul a b --type f64 --exact --memory 16MiB -o c.npy", 1, "--memory 16MiB allows");
}
