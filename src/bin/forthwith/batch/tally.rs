//! Counts results, for the progress bar and the summary.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::hosting::Verdict;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    counts: [u64; Verdict::ALL.len()],
    /// How many of them an earlier run has left.
    earlier: u64,
}

impl Tally {
    pub fn count(&mut self, verdict: Verdict) {
        self.counts[verdict as usize] += 1;
    }

    pub fn carried_over(self) -> Self {
        Self { earlier: self.total(), ..self }
    }

    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub fn is_all_ok(&self) -> bool {
        self.counts[Verdict::Ok as usize] == self.total()
    }

    pub fn summary(&self, time: Duration) -> String {
        let earlier = if self.earlier > 0 { format!(" ({} from an earlier run)", self.earlier) } else { String::new() };
        let plural = if self.total() == 1 { "" } else { "s" };
        format!("{} job{plural}{earlier} in {:.2} s: {}", self.total(), time.as_secs_f64(), self.breakdown())
    }

    fn breakdown(&self) -> String {
        let counts = Verdict::ALL.into_iter().zip(self.counts);
        let shown = counts.filter(|&(verdict, count)| count > 0 || verdict == Verdict::Ok);
        shown.map(|(verdict, count)| format!("{count} {}", verdict.name())).collect::<Vec<_>>().join(", ")
    }
}

/// A bar on standard error, if that is a terminal. It measures bytes of input, since jobs are not counted ahead.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(size: Option<u64>, is_wanted: bool) -> Self {
        let target = if is_wanted { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        let template = if size.is_some() { "{bar:30} {percent:>3}%, {eta} left: {msg}" } else { "{spinner} {msg}" };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        Self(ProgressBar::with_draw_target(size, target).with_style(style))
    }

    pub fn show(&self, tally: &Tally, position: u64) {
        self.0.set_position(position);
        self.0.set_message(tally.breakdown());
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}
