//! The results as an SVG chart: a line for each program, with a mark for each column's time on a logarithmic scale.

use std::ops::RangeInclusive;

use super::column::Column;
use super::results::{Results, Row, figure};

/// The chart has no background, so every colour is one that shows on both white and black.
const INK: &str = "#747d88";
const COLOURS: [&str; 6] = ["#e8590c", "#2f81f7", "#2da44e", "#a371f7", "#bf8700", "#db61a2"];
/// Paths about the origin, so that colour alone tells nothing apart.
const SHAPES: [&str; 5] = [
    "M-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0z",
    "M-4.5-4.5h9v9h-9z",
    "M0-6.5l6.5 6.5-6.5 6.5-6.5-6.5z",
    "M0-6l6 11h-12z",
    "M0 6l6-11h-12z",
];

const WIDTH: f64 = 760.0;
const MARGIN: f64 = 16.0;
const LINE_HEIGHT: f64 = 26.0;
/// A generous guess, since the reader's font is not known.
const CHARACTER_WIDTH: f64 = 7.5;
const LONGEST_NAME: usize = 32;

pub fn render(results: &Results) -> String {
    let times = |row: &Row| (0..results.columns.len()).map(|column| row.speed_up(column)).collect::<Vec<_>>();
    let mut lines: Vec<_> = results.rows.iter().map(|row| (shorten(&row.program), times(row))).collect();
    lines.extend(results.summaries().into_iter().map(|summary| (summary.title, summary.speed_ups)));
    // Where there is no mean, each program is its own summary.
    let first_summary = if lines.len() > results.rows.len() { results.rows.len() } else { 0 };

    let all_times = || lines.iter().flat_map(|(_, times)| times).flatten().copied();
    let mut chart = Chart {
        elements: Vec::new(),
        left: 2.0 * MARGIN + lines.iter().map(|(name, _)| width_of(name)).fold(0.0, f64::max),
        scale: (all_times().fold(1.0, f64::min) / 1.4).log10()..=(all_times().fold(1.0, f64::max) * 1.4).log10(),
        y: MARGIN,
    };
    let title = format!("Time as a multiple of {}'s, so further left is faster", results.columns[0].label());
    chart.text(MARGIN, r#"font-weight="bold" font-size="15""#, &title);
    chart.legend(&results.columns);
    // Each summary has its figures on a further line, and those of the last are under the grid.
    chart.grid(lines.len() + (lines.len() - first_summary - 1));
    for (index, (name, times)) in lines.iter().enumerate() {
        chart.line(name, times, index >= first_summary);
    }
    let height = chart.y + 0.75 * LINE_HEIGHT + MARGIN;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"{INK}\">\n<title>{}</title>\n{}\n</svg>\n",
        escape(&title),
        chart.elements.join("\n")
    )
}

/// Is drawn from the top down.
struct Chart {
    elements: Vec<String>,
    /// Where the scale starts.
    left: f64,
    /// The logarithms at its two ends.
    scale: RangeInclusive<f64>,
    /// The middle of the current line.
    y: f64,
}

impl Chart {
    fn x(&self, time: f64) -> f64 {
        let share = (time.log10() - self.scale.start()) / (self.scale.end() - self.scale.start());
        self.left + share * (WIDTH - MARGIN - self.left)
    }

    fn legend(&mut self, columns: &[Column]) {
        let mut x = WIDTH;
        for (column, name) in columns.iter().map(Column::label).enumerate() {
            let width = width_of(&name) + 2.5 * MARGIN;
            if x + width > WIDTH {
                (x, self.y) = (MARGIN + 6.0, self.y + LINE_HEIGHT);
            }
            self.mark(x, column);
            self.text(x + 12.0, "", &name);
            x += width;
        }
        self.y += LINE_HEIGHT / 4.0;
    }

    /// Rules and their labels, for this many lines and the figures under the last.
    fn grid(&mut self, lines: usize) {
        let (above, top) = (self.y, self.y + LINE_HEIGHT / 2.0);
        self.y += (lines + 2) as f64 * LINE_HEIGHT - LINE_HEIGHT / 4.0;
        let steps: &[f64] = if self.scale.end() - self.scale.start() > 4.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        for power in self.scale.start().floor() as i32..=self.scale.end().ceil() as i32 {
            for (step, time) in steps.iter().map(|&step| (step, step * 10f64.powi(power))) {
                if self.scale.contains(&time.log10()) {
                    let (x, opacity) = (self.x(time), if step == 1.0 { 0.45 } else { 0.18 });
                    self.rule(&format!("M{x:.1} {top}v{}", lines as f64 * LINE_HEIGHT), opacity);
                    self.text(x, r#"text-anchor="middle""#, &format!("{time:.*}×", (-power).max(0) as usize));
                }
            }
        }
        self.y = above;
    }

    fn line(&mut self, name: &str, times: &[Option<f64>], is_summary: bool) {
        self.y += LINE_HEIGHT;
        let weight = if is_summary { "bold" } else { "normal" };
        self.text(self.left - MARGIN / 2.0, &format!(r#"text-anchor="end" font-weight="{weight}""#), name);
        self.rule(&format!("M{} {}H{}", self.left, self.y, WIDTH - MARGIN), 0.18);
        let marks: Vec<_> = times.iter().enumerate().filter_map(|(column, &time)| Some((column, time?))).collect();
        marks.iter().rev().for_each(|&(column, time)| self.mark(self.x(time), column));
        if is_summary {
            self.figures(marks);
        }
    }

    /// Under their marks, or as near as the one before leaves room.
    fn figures(&mut self, mut marks: Vec<(usize, f64)>) {
        marks.sort_by(|one, other| one.1.total_cmp(&other.1));
        self.y += 0.85 * LINE_HEIGHT;
        let mut free = 0.0;
        for (column, time) in marks {
            let (text, colour) = (figure(time), COLOURS[column % COLOURS.len()]);
            let x = self.x(time).max(free + width_of(&text) / 2.0);
            self.text(x, &format!(r#"text-anchor="middle" font-weight="bold" fill="{colour}""#), &text);
            free = x + width_of(&text) / 2.0 + CHARACTER_WIDTH;
        }
        self.y += 0.15 * LINE_HEIGHT;
    }

    fn mark(&mut self, x: f64, column: usize) {
        let (shape, colour) = (SHAPES[column % SHAPES.len()], COLOURS[column % COLOURS.len()]);
        self.elements
            .push(format!(r#"<path transform="translate({x:.1} {:.1})" d="{shape}" fill="{colour}"/>"#, self.y));
    }

    fn rule(&mut self, path: &str, opacity: f64) {
        self.elements.push(format!(r#"<path d="{path}" stroke="{INK}" stroke-opacity="{opacity}"/>"#));
    }

    fn text(&mut self, x: f64, attributes: &str, text: &str) {
        let baseline = self.y + 4.5;
        self.elements.push(format!(r#"<text x="{x:.1}" y="{baseline:.1}" {attributes}>{}</text>"#, escape(text)));
    }
}

fn width_of(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

/// The end of a path says more than its start.
fn shorten(name: &str) -> String {
    match name.chars().count().saturating_sub(LONGEST_NAME) {
        0 => name.into(),
        excess => std::iter::once('…').chain(name.chars().skip(excess + 1)).collect(),
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ")
}
