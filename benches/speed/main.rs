//! Benchmarks, each beside its baseline. `docs/performance.md` says how to run and read them.

mod long;
mod networks;

use criterion::{BenchmarkGroup, BenchmarkId, Criterion, SamplingMode, measurement::WallTime};
use sectorial::io::{Format, Input, Settings};
use sectorial::nalgebra::Matrix2;
use sectorial::{
    Complex, Method, ModeOptions, Network, Verdict, grid::Study, models::Graph, phase::Sector, s,
};
use std::{hint::black_box, time::Duration};

/// A group of measurements that take milliseconds or more.
fn slow_group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group
}

fn certify(network: &Network) {
    assert_eq!(
        network.check_with(Method::Local).unwrap().verdict,
        Verdict::Stable
    );
}

/// The state matrix of [`networks::swing`] in angles and frequencies.
fn swing_matrix(nodes: usize) -> faer::Mat<f64> {
    let mut matrix = faer::Mat::zeros(2 * nodes, 2 * nodes);
    for n in 0..nodes {
        matrix[(n, nodes + n)] = 1.0;
        matrix[(nodes + n, nodes + n)] =
            -networks::machine(n).damping / networks::machine(n).inertia;
    }
    for (k, [first, second]) in networks::small_world(nodes).into_iter().enumerate() {
        for (n, m) in [(first, second), (second, first)] {
            let pull = networks::susceptance(k) / networks::machine(n).inertia;
            matrix[(nodes + n, n)] -= pull;
            matrix[(nodes + n, m)] += pull;
        }
    }
    matrix
}

fn against_eigenvalues(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "swing-250");
    let (network, matrix) = (networks::swing(250), swing_matrix(250));
    group.bench_function("local", |bencher| bencher.iter(|| certify(&network)));
    group.bench_function("eigenvalues", |bencher| {
        bencher.iter(|| matrix.eigenvalues())
    });
}

fn against_sampling(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "sampling-10000");
    let frequencies: Vec<f64> = (0..1_000)
        .map(|k| 10f64.powf(-3.0 + 0.007 * f64::from(k)))
        .collect();
    for (name, build) in [
        ("scalar", networks::swing as fn(usize) -> Network),
        ("2x2", networks::oscillators),
    ] {
        let network = std::cell::LazyCell::new(|| build(10_000));
        let rotation = || network.rotation().map_or(0.0, |rotation| rotation.angle);
        group.bench_function(BenchmarkId::new("local", name), |bencher| {
            bencher.iter(|| certify(&network))
        });
        group.bench_function(BenchmarkId::new("1000-frequencies", name), |bencher| {
            let rotation = rotation();
            bencher.iter(|| network.sweep(&frequencies, rotation));
        });
    }
}

fn scaling(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "scaling");
    let pools = [1, 2].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    });
    for (name, build) in [
        ("resonant", networks::resonant as fn(usize) -> Network),
        ("swing", networks::swing),
    ] {
        for edges in [1_000_000, 100_000, 10_000] {
            let network = std::sync::LazyLock::new(|| build(edges / 2));
            // One thread on the largest network takes minutes, and is opt-in.
            for pool in &pools[usize::from(edges == 1_000_000)..] {
                let id = BenchmarkId::new(
                    format!("{name}-{}-threads", pool.current_num_threads()),
                    edges,
                );
                group.bench_function(id, |bencher| {
                    let network: &Network = &network;
                    bencher.iter(|| pool.install(|| certify(network)));
                });
            }
        }
    }
}

fn delays(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "delays");
    for (name, longest) in [("none", 0.0), ("one-for-each-edge", 0.01)] {
        for nodes in [1_000, 10_000] {
            let network = std::cell::LazyCell::new(|| networks::late_links(nodes, longest));
            group.bench_function(BenchmarkId::new(name, nodes), |bencher| {
                let network: &Network = &network;
                bencher.iter(|| certify(network))
            });
        }
    }
}

fn scans(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "scans");
    for samples in [1_000, 10_000] {
        let scan = networks::scan(samples);
        let network = networks::scanned(&scan);
        group.bench_function(BenchmarkId::new("check", samples), |bencher| {
            bencher.iter(|| assert_eq!(network.check().unwrap().verdict, Verdict::Stable))
        });
        group.bench_function(BenchmarkId::new("fit", samples), |bencher| {
            bencher.iter(|| scan.fit().unwrap())
        });
    }
}

fn counting(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "droop-100-buses");
    let network = Study::droop(&networks::grid(10)).network().unwrap();
    for method in [Method::Count, Method::Poles] {
        group.bench_function(method.to_string(), |bencher| {
            bencher.iter(|| network.check_with(method).unwrap())
        });
    }
}

/// The proof beside the count and the search for modes, on grids of 196 and of 2,025 buses.
fn proving(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "droop-proof");
    for side in [14, 45] {
        let network = Study::droop(&networks::grid(side)).network().unwrap();
        assert!(network.check_with(Method::Network).unwrap().certified);
        for method in [Method::Network, Method::Count] {
            group.bench_function(format!("{method}/{}", side * side), |bencher| {
                bencher.iter(|| network.check_with(method).unwrap())
            });
        }
        let slow_modes = ModeOptions::new().damping(0.5).below(100.0);
        group.bench_function(format!("modes/{}", side * side), |bencher| {
            bencher.iter(|| assert!(network.modes(&slow_modes).unwrap().confirmed))
        });
    }
}

fn phases(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("phases-2x2");
    let matrix = Matrix2::new(1.0, 0.7, -0.2, 1.3).map(|x| Complex::from_polar(x, 0.4));
    group.bench_function("closed-form", |bencher| {
        bencher.iter(|| Sector::of_2x2(black_box(&matrix)))
    });
    // The eigenvalues of A⁻† A are e^{2iφ}.
    group.bench_function("general-eigenvalues", |bencher| {
        bencher.iter(|| {
            let cosquare = black_box(&matrix).adjoint().try_inverse().unwrap() * matrix;
            let values = faer::Mat::from_fn(2, 2, |i, j| cosquare[(i, j)])
                .eigenvalues()
                .unwrap();
            [0.5 * values[0].arg(), 0.5 * values[1].arg()]
        });
    });
}

fn building_blocks(criterion: &mut Criterion) {
    let (rational, point) = (
        (s() + 2.0).powi(5) / (s() * s() + 0.1 * s() + 3.0).powi(3),
        Complex::new(0.0, 1.7),
    );
    criterion.bench_function("rational-degree-6", |bencher| {
        bencher.iter(|| rational.at(black_box(point)))
    });

    let mut group = slow_group(criterion, "blocks");
    let network = networks::swing(10_000);
    group.bench_function("assemble-coupling-20000-edges", |bencher| {
        bencher.iter(|| network.coupling().sparse(point))
    });
    let directed = Graph::watts_strogatz(1_000, 4, 0.1, 1)
        .unwrap()
        .with_random_weights(1)
        .with_asymmetry(0.1)
        .diffusion()
        .unwrap();
    group.bench_function("asymmetry-1000-nodes", |bencher| {
        bencher.iter(|| directed.static_asymmetry().unwrap().summary())
    });
}

/// Reading model files, beside the check of what was read.
fn reading(criterion: &mut Criterion) {
    let mut group = slow_group(criterion, "model-file");
    let read = |text: &str| {
        let input = Input::parse(text, Format::Toml).unwrap();
        (input.build(&Settings::default()).unwrap(), input)
    };
    for nodes in [1_000, 10_000] {
        let text = networks::model_file(nodes);
        group.bench_function(BenchmarkId::new("read", nodes), |bencher| {
            bencher.iter_with_large_drop(|| read(&text))
        });
        let network = read(&text).0.network;
        group.bench_function(BenchmarkId::new("check", nodes), |bencher| {
            bencher.iter(|| network.check().unwrap())
        });
    }
    for (name, denominators) in [("one-denominator", 1), ("four-denominators", 4)] {
        let text = networks::matrix_file(10_000, denominators);
        group.bench_function(BenchmarkId::new("read-10000-2x2", name), |bencher| {
            bencher.iter_with_large_drop(|| read(&text))
        });
    }
}

fn main() {
    match std::env::var("SECTORIAL_BENCH").as_deref() {
        Ok("eigenvalues") => return long::eigenvalues(),
        Ok("million") => return long::million(),
        Ok("asymmetry") => return long::asymmetry(),
        Ok(folder) => return long::cases(folder.as_ref()),
        Err(_) => {}
    }
    let quick = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = quick.configure_from_args();
    for benchmark in [
        scaling,
        against_eigenvalues,
        against_sampling,
        delays,
        scans,
        counting,
        proving,
        phases,
        building_blocks,
        reading,
    ] {
        benchmark(&mut criterion);
    }
    criterion.final_summary();
}
