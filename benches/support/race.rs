//! Times contenders in turns, so that the machine's noise falls on all of them alike.

use std::time::{Duration, Instant};

/// How long a race lasts.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// Every contender gets this many turns, however slow it is.
    pub fewest_turns: usize,
    /// A turn is several runs if they are short, as the first pays for the last contender's caches.
    pub turn: Duration,
    /// The least time that each contender runs for.
    pub budget: Duration,
}

impl Schedule {
    pub const fn with_budget(budget: Duration) -> Self {
        Self {
            fewest_turns: 7,
            turn: Duration::from_millis(2),
            budget,
        }
    }

    /// Runs the contenders in rounds, and returns each one's time.
    ///
    /// A shared core changes speed by a factor of two from one moment to the next. So the first
    /// contender runs in every round, and the others are timed by their median ratio to it in a
    /// round.
    pub fn race(&self, contenders: &mut [Box<dyn FnMut() + '_>]) -> Vec<Duration> {
        let mut records = vec![Record::default(); contenders.len()];
        let is_done = |record: &Record| {
            record.turns.len() >= self.fewest_turns && record.spent >= self.budget
        };
        while !records.iter().all(is_done) {
            for (index, (contender, record)) in contenders.iter_mut().zip(&mut records).enumerate()
            {
                if index == 0 || !is_done(record) {
                    let start = Instant::now();
                    record.turns.push(self.take_turn(contender));
                    record.spent += start.elapsed();
                }
            }
        }
        let pace = &records[0].turns;
        let usual = median(pace.iter().map(Duration::as_secs_f64));
        let time = |record: &Record| {
            let ratios =
                (record.turns.iter().zip(pace)).map(|(turn, pace)| turn.div_duration_f64(*pace));
            Duration::from_secs_f64(usual * median(ratios))
        };
        records.iter().map(time).collect()
    }

    /// The time of the fastest run in one turn.
    pub fn take_turn(&self, contender: &mut dyn FnMut()) -> Duration {
        let (turn, mut best) = (Instant::now(), Duration::MAX);
        loop {
            let start = Instant::now();
            contender();
            best = best.min(start.elapsed());
            if turn.elapsed() >= self.turn {
                return best;
            }
        }
    }
}

/// Races the contenders until each has used `budget`, and returns each one's time.
pub fn race(contenders: &mut [Box<dyn FnMut() + '_>], budget: Duration) -> Vec<Duration> {
    Schedule::with_budget(budget).race(contenders)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

#[derive(Clone, Default)]
struct Record {
    turns: Vec<Duration>,
    spent: Duration,
}

pub fn gigabytes_per_second(bytes: usize, time: Duration) -> f64 {
    bytes as f64 / time.as_secs_f64() / 1e9
}
