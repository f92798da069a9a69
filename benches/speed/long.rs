//! Measurements that are too long to repeat ten times. Each is opt-in, and prints its own figures.

use crate::networks;
use sectorial::{Method, Verdict, models::Graph};
use std::{hint::black_box, path::Path, process::Command, time::Instant};

/// The median time of some runs, in seconds.
fn seconds<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..runs).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[runs / 2]
}

/// A field of the process's status, in bytes, where the system offers one.
fn memory(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix(field))?
        .split_whitespace()
        .nth(1)?
        .parse()
        .ok()?;
    Some(1024.0 * kilobytes)
}

/// `local` beside faer's eigenvalues of the same 4,000-state system.
pub fn eigenvalues() {
    let (network, matrix) = (networks::swing(2_000), crate::swing_matrix(2_000));
    assert_eq!(
        network.check_with(Method::Local).unwrap().verdict,
        Verdict::Stable
    );
    let (local, dense) = (
        seconds(21, || network.check_with(Method::Local)),
        seconds(1, || matrix.eigenvalues()),
    );
    println!(
        "2,000 swing nodes: local {:.2} ms, eigenvalues {dense:.1} s, ratio {:.0}",
        1e3 * local,
        dense / local
    );
}

/// `local` on 1,000,000 edges with one thread and with two, and the memory that it takes.
pub fn million() {
    for (name, build) in [
        (
            "resonant",
            networks::resonant as fn(usize) -> sectorial::Network,
        ),
        ("swing", networks::swing),
    ] {
        let network = build(500_000);
        let [one, two] = [1, 2].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            seconds(3, || pool.install(|| crate::certify(&network)))
        });
        let bytes = memory("VmHWM").unwrap_or(f64::NAN) / 1.5e6;
        println!(
            "{name}: one thread {one:.2} s, two {two:.2} s, ratio {:.2}; peak so far {bytes:.0} bytes for each component",
            one / two
        );
    }
}

/// All asymmetry quantities on large sparse graphs.
pub fn asymmetry() {
    for (name, graph) in [
        (
            "Watts–Strogatz, 10,000 nodes",
            Graph::watts_strogatz(10_000, 4, 0.1, 1),
        ),
        ("lattice, 100,000 nodes", Graph::lattice(250, 400)),
    ] {
        let network = graph
            .unwrap()
            .with_random_weights(1)
            .with_asymmetry(0.004)
            .diffusion()
            .unwrap();
        let time = seconds(1, || {
            assert!(
                network
                    .static_asymmetry()
                    .unwrap()
                    .summary()
                    .undefined
                    .is_empty()
            )
        });
        println!(
            "{name}: {time:.1} s, peak memory so far {:.0} MB",
            memory("VmHWM").unwrap_or(f64::NAN) / 1e6
        );
    }
}

/// Whole commands on MATPOWER's cases, beside the eigenvalues of a dense 1,500 × 1,500 matrix on one thread.
pub fn cases(folder: &Path) {
    const COMMANDS: [&str; 9] = [
        "check case_ACTIVSg500.m --model droop",
        "check case_ACTIVSg500.m --model droop --method poles",
        "check case1888rte.m --model droop",
        "check case1888rte.m --model droop --method count",
        "check case2869pegase.m --model droop",
        "check case2869pegase.m --model droop --set kp=0.2 --set rc=0.01 --set xc=0.05",
        "check case9241pegase.m --model droop",
        "check case9241pegase.m",
        "modes case2869pegase.m --damping 0.01196 --below 100",
    ];
    let matrix = faer::Mat::from_fn(1_500, 1_500, |i, j| {
        networks::spread((i * 1_500 + j).pow(2) % 1_000_003, 4, -1.0, 1.0)
    });
    faer::set_global_parallelism(faer::Par::Seq);
    let unit = seconds(3, || matrix.eigenvalues());
    println!("{unit:6.2} s        dense eigenvalues");
    for arguments in COMMANDS {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sectorial"));
        command.current_dir(folder).args(arguments.split(' '));
        let time = seconds(3, || {
            let status = command.output().unwrap().status.code();
            assert!(matches!(status, Some(0 | 1)), "no result from {arguments}");
        });
        println!("{time:6.2} s {:5.2}  {arguments}", time / unit);
    }
}
