//! `forthwith profile`.

use std::path::{Path, PathBuf};

use clap::Args;
use forthwith::inspect::{self, Cost, Profile, Row};
use inferno::flamegraph;
use serde_json::json;

use crate::failure::{Failure, warn};
use crate::files::{check_output, replace};
use crate::output::write_out;
use crate::session::{Program, Session, evaluate_input, raw, show_time};

/// With fewer samples the shares mean little.
const FEW_SAMPLES: u64 = 50;

#[derive(Args)]
pub struct ProfileCommand {
    /// Print every word that was sampled, as one JSON object
    #[arg(long)]
    json: bool,
    /// How many words the table lists
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,
    /// Also write a flame graph, as SVG
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cycles", "clock"])]
    flamegraph: Option<PathBuf>,
    #[command(flatten)]
    program: Program,
}

impl ProfileCommand {
    pub fn execute(self) -> Result<(), Failure> {
        let options = &self.program.guest;
        self.flamegraph.as_ref().map(|path| check_output(path, self.program.inputs())).transpose()?;
        let engine = options.engine(inspect::Purpose::KeepingCode);
        let mut session = Session::with_engine(options, engine.clone())?;
        session.prints_to_stderr = true;
        let outcome = self.run(&mut session);
        // A program that fails or never ends has a profile too.
        let profile =
            session.watchers.profile.take().filter(|profile| outcome.is_ok() || profile.stacks().next().is_some());
        if let Some(costs) = session.vm.debugger().map(|debugger| debugger.costs()) {
            let reported = session.start_line().and_then(|()| write_out(self.show_costs(&costs).as_bytes()));
            return session.finish(outcome.and(reported)).map_err(Failure::with_exit_code);
        }
        let reported = profile.map_or(Ok(()), |profile| {
            session.start_line()?;
            self.report(&profile, engine.fallback_reason())
        });
        session.finish(outcome.and(reported)).map_err(Failure::with_exit_code)
    }

    fn run(&self, session: &mut Session) -> Result<(), Failure> {
        if session.vm.is_forth() {
            session.boot()?;
        }
        match session.vm.debugger() {
            Some(debugger) => debugger.profiles = true,
            None => session.watchers.start_profile(&session.vm)?,
        }
        if !session.vm.is_forth() {
            return raw::run(session, &self.program, false);
        }
        if !self.program.evaluate(session)? && self.program.names_no_source() && self.program.guest.load.is_empty() {
            evaluate_input(session)?;
        }
        Ok(())
    }

    fn show_costs(&self, costs: &[Cost]) -> String {
        let (options, total) = (&self.program.guest, costs.iter().map(|cost| cost.cycles).sum());
        if self.json {
            let seconds = |cycles: u64| options.clock.map(|rate| cycles as f64 / rate);
            let word = |cost: &Cost| {
                json!({
                    "name": cost.name,
                    "address": cost.address,
                    "calls": cost.calls,
                    "cycles": cost.cycles,
                    "cycles_with_callees": cost.cycles_with_callees,
                    "seconds_with_callees": seconds(cost.cycles_with_callees),
                })
            };
            let words = Vec::from_iter(costs.iter().map(word));
            return format!("{}\n", json!({ "cycles": total, "seconds": seconds(total), "words": words }));
        }
        let heading = options.clock.map_or("", |_| "   time a call");
        let mut table = format!("{}\n\n", options.describe_cycles(total));
        table += &format!("{:>12}{:>13}{:>10}{:>11}{heading}  word\n", "own", "total", "calls", "a call");
        for Cost { name, calls, cycles, cycles_with_callees, .. } in costs.iter().take(self.top) {
            let each = cycles_with_callees / calls.max(&1);
            let time = options.clock.map(|rate| format!("{:>14}", show_time(each, rate))).unwrap_or_default();
            table += &format!("{cycles:12}{cycles_with_callees:13}{calls:10}{each:11}{time}  {name}\n");
        }
        table
    }

    fn report(&self, profile: &Profile, fallback_reason: Option<String>) -> Result<(), Failure> {
        let mut rows = profile.rows();
        if fallback_reason.is_some() {
            rows.iter_mut().filter(|row| row.reason.is_some()).for_each(|row| row.reason.clone_from(&fallback_reason));
        }
        let total = rows.iter().map(|row| row.samples).sum();
        write_out(if self.json { as_json(&rows, total) } else { as_table(&rows, total, self.top) }.as_bytes())?;
        if total < FEW_SAMPLES {
            warn(format_args!("the run gave only {total} samples: a longer one would say more"));
        }
        self.flamegraph.as_ref().map_or(Ok(()), |path| write_flame_graph(profile, path))
    }
}

fn as_json(rows: &[Row], total: u64) -> String {
    let word = |row: &Row| {
        json!({
            "name": row.name,
            "address": row.address,
            "samples": row.samples,
            "compiled_samples": row.compiled_samples,
            "samples_with_callees": row.samples_with_callees,
            "tier": row.tier,
            "reason": row.reason,
        })
    };
    let compiled: u64 = rows.iter().map(|row| row.compiled_samples).sum();
    format!(
        "{}\n",
        json!({ "samples": total, "compiled_samples": compiled, "words": Vec::from_iter(rows.iter().map(word)) })
    )
}

fn as_table(rows: &[Row], total: u64, top: usize) -> String {
    let percent = |samples: u64| 100.0 * samples as f64 / total.max(1) as f64;
    let compiled = percent(rows.iter().map(|row| row.compiled_samples).sum());
    let shown = || rows.iter().take(top).filter_map(|row| Some((row, row.tier?)));
    let width = shown().map(|(row, _)| row.name.chars().count()).fold("word".len(), usize::max);
    let mut table =
        format!("{total} samples, {compiled:.0}% in compiled code\n\n   own   total  {:width$}  tier\n", "word");
    for (row, tier) in shown() {
        let (own, with_callees) = (percent(row.samples), percent(row.samples_with_callees));
        let reason = row.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        table += &format!("{own:5.1}%  {with_callees:5.1}%  {:width$}  {tier}{reason}\n", row.name);
    }
    table
}

fn write_flame_graph(profile: &Profile, path: &Path) -> Result<(), Failure> {
    let fold = |(names, is_compiled, samples): (&[String], bool, u64)| {
        // A semicolon ends a frame, so that in a name is a full-width one.
        let frames: String = names.iter().map(|name| name.replace(';', "\u{ff1b}") + ";").collect();
        format!("{frames}[{}] {samples}", if is_compiled { "compiled" } else { "interpreted" })
    };
    let lines: Vec<_> = profile.stacks().map(fold).collect();
    if lines.is_empty() {
        return Err(Failure::usage(format_args!("{}: the run was too short for a flame graph", path.display())));
    }
    let (mut options, mut svg) = (flamegraph::Options::default(), Vec::new());
    (options.title, options.hash) = ("forthwith profile".into(), true);
    let drawn = flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg);
    drawn.and_then(|()| replace(path, &svg)).map_err(Failure::file(path))
}
