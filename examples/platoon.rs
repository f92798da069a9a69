//! A vehicle platoon whose radio links are late, and how late they may be.
//!
//! Each vehicle keeps its distance to the one ahead and the one behind, and the first follows a leader. The port is
//! the speed, so a PD law on the gap is the weight `kd + kp/s`.

use sectorial::{
    Delayed, Error, General, Method, Network, Undirected, delay, explain_threshold, s,
};

const VEHICLES: usize = 8;

fn platoon(latency: f64) -> Result<Network, Error> {
    // From commanded acceleration to speed, with drag and the lag of the engine.
    let vehicle = 1.0 / ((s() + 0.1) * (0.2 * s() + 1.0));
    let link: Delayed = (1.2 + 0.4 / s()) * delay(latency);

    let mut network = Network::new();
    let mut ahead = network.add_node("vehicle 1", &vehicle)?;
    network.add_named_edge("leader", [ahead], General(&link))?;
    for number in 2..=VEHICLES {
        let next = network.add_node(format!("vehicle {number}"), &vehicle)?;
        network.add_edge([ahead, next], Undirected(&link))?;
        ahead = next;
    }
    Ok(network)
}

fn main() -> Result<(), Error> {
    println!("{}\n", platoon(0.05)?.check()?);
    for method in [Method::Local, Method::Network, Method::Count] {
        if let Some(margin) = explain_threshold(platoon, 0.01, 1.0, method)? {
            let milliseconds = 1e3 * margin.value;
            println!("By the method {method}, the links may be {milliseconds:.1} ms late.");
            if let (Method::Count, Some(frequency)) = (method, margin.frequency) {
                println!("Beyond that, the platoon oscillates at {frequency:.2} rad/s.");
            }
        }
    }
    Ok(())
}
