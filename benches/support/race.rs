//! Times contenders in turns, so that the machine's noise falls on all of them alike.

use std::time::{Duration, Instant};

/// Every contender gets this many turns, however slow it is.
const FEWEST_TURNS: usize = 3;

/// A turn is several runs if they are short, as the first pays for the last contender's caches.
const TURN: Duration = Duration::from_millis(2);

/// Runs the contenders in turns until each has used `budget`, and returns each one's time: the
/// median over its turns of the turn's best run. A single lucky run would decide a plain minimum.
pub fn race(contenders: &mut [Box<dyn FnMut() + '_>], budget: Duration) -> Vec<Duration> {
    let mut records = vec![Record::default(); contenders.len()];
    let is_done = |record: &Record| record.turns.len() >= FEWEST_TURNS && record.spent >= budget;
    while !records.iter().all(is_done) {
        for (contender, record) in contenders.iter_mut().zip(&mut records) {
            if !is_done(record) {
                record.take_turn(contender);
            }
        }
    }
    records.into_iter().map(Record::median).collect()
}

#[derive(Clone, Default)]
struct Record {
    turns: Vec<Duration>,
    spent: Duration,
}

impl Record {
    fn take_turn(&mut self, contender: &mut dyn FnMut()) {
        let (turn, mut best) = (Instant::now(), Duration::MAX);
        while turn.elapsed() < TURN {
            let start = Instant::now();
            contender();
            best = best.min(start.elapsed());
        }
        self.turns.push(best);
        self.spent += turn.elapsed();
    }

    fn median(mut self) -> Duration {
        self.turns.sort();
        self.turns[self.turns.len() / 2]
    }
}

pub fn gigabytes_per_second(bytes: usize, time: Duration) -> f64 {
    bytes as f64 / time.as_secs_f64() / 1e9
}
