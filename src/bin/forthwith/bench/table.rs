//! The results as a table, which is also Markdown.

use super::results::{Cell, Results, Row, figure};

pub fn render(results: &Results) -> String {
    let (subject, others) = (&results.columns[0].name, 1..results.columns.len());
    let mut head = vec!["program".into(), subject.clone(), "compiling".into()];
    head.extend(others.clone().flat_map(|column| [results.columns[column].name.clone(), "speed-up".into()]));
    let line = |row: &Row| {
        let compile_time = row.timing(0).and_then(|timing| timing.compile_time());
        let mut cells =
            vec![row.program.replace('|', "\\|"), time(&row.cells[0]), compile_time.map(seconds).unwrap_or_default()];
        cells.extend(others.clone().flat_map(|column| [time(&row.cells[column]), ratio(row.speed_up(column))]));
        cells
    };
    let mut lines = vec![head];
    lines.extend(results.rows.iter().map(line));
    for summary in results.summaries().iter().filter(|_| !others.is_empty()) {
        let means = others.clone().flat_map(|column| [String::new(), ratio(summary.speed_ups[column])]);
        lines.push([&summary.title, "", ""].map(String::from).into_iter().chain(means).collect());
    }
    format!(
        "{}\nTimes are medians for one round, with start-up. A speed-up is how many times as fast {subject} is.\n",
        lay_out(&lines)
    )
}

fn time(cell: &Option<Cell>) -> String {
    match cell {
        None => String::new(),
        Some(Ok(timing)) if timing.samples.len() == 1 => seconds(timing.median()),
        Some(Ok(timing)) => format!("{} {:>4}", seconds(timing.median()), format!("±{:.0}%", 100.0 * timing.spread())),
        Some(Err(problem)) => problem.name().into(),
    }
}

fn seconds(seconds: f64) -> String {
    match seconds {
        0.9995.. => format!("{} s", figure(seconds)),
        0.0009995.. => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} µs", figure(seconds * 1e6)),
    }
}

fn ratio(ratio: Option<f64>) -> String {
    ratio.map(figure).unwrap_or_default()
}

/// The first column is set to the left, and the others to the right.
fn lay_out(lines: &[Vec<String>]) -> String {
    let width = |column: usize| lines.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
    let mut text = String::new();
    for cells in lines {
        let is_head = text.is_empty();
        text += &format!("| {:1$} |", cells[0], widths[0]);
        text.extend(cells.iter().zip(&widths).skip(1).map(|(cell, &width)| format!(" {cell:>width$} |")));
        if is_head {
            text += &format!("\n|-{}-|", "-".repeat(widths[0]));
            text.extend(widths[1..].iter().map(|&width| format!("-{}:|", "-".repeat(width))));
        }
        text += "\n";
    }
    text
}
