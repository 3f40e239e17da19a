//! Times contenders in turns, so that the machine's noise falls on all of them alike.

use std::time::{Duration, Instant};

/// Every contender runs at least this often, however slow it is.
const FEWEST_RUNS: usize = 3;

/// A turn is several runs if they are short, as the first pays for the last contender's caches.
const TURN: Duration = Duration::from_millis(4);

/// Runs the contenders in turns until each has used `budget`, and returns each one's best time.
pub fn race(contenders: &mut [Box<dyn FnMut() + '_>], budget: Duration) -> Vec<Duration> {
    let mut runs = vec![Vec::new(); contenders.len()];
    let is_done = |runs: &[Duration]| runs.len() >= FEWEST_RUNS && budget <= runs.iter().sum();
    while !runs.iter().all(|runs| is_done(runs)) {
        for (contender, runs) in contenders.iter_mut().zip(&mut runs) {
            let turn = Instant::now();
            while turn.elapsed() < TURN && !is_done(runs) {
                let start = Instant::now();
                contender();
                runs.push(start.elapsed());
            }
        }
    }
    runs.into_iter()
        .flat_map(|runs| runs.into_iter().min())
        .collect()
}

pub fn gigabytes_per_second(bytes: usize, time: Duration) -> f64 {
    bytes as f64 / time.as_secs_f64() / 1e9
}
