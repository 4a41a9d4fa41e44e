//! A JUnit XML report. Its totals come first, so the test cases wait in a temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::job::Id;
use crate::failure::Failure;
use crate::hosting::Verdict;

pub struct Report {
    path: PathBuf,
    file: File,
    /// Or the first error in writing them.
    cases: io::Result<BufWriter<File>>,
    totals: Totals,
}

#[derive(Default)]
struct Totals {
    tests: u64,
    failures: u64,
    errors: u64,
    micros: u64,
}

#[derive(Deserialize)]
struct Case {
    id: Id,
    status: Verdict,
    #[serde(default)]
    output: String,
    error: Option<String>,
    #[serde(default)]
    micros: u64,
}

impl Report {
    /// The file stays empty until [`finish`](Self::finish), so an older report cannot pass for this batch's.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let files = File::create(path).and_then(|file| Ok((file, tempfile::tempfile()?)));
        let (file, cases) = files.map_err(Failure::file(path))?;
        Ok(Self { path: path.into(), file, cases: Ok(BufWriter::new(cases)), totals: Totals::default() })
    }

    /// Adds the results of an earlier run.
    pub fn add_all(&mut self, results: &Path) -> io::Result<()> {
        BufReader::new(File::open(results)?).split(b'\n').try_for_each(|line| line.map(|line| self.add(&line)))
    }

    /// Adds a result, as its line of JSON.
    pub fn add(&mut self, result: &[u8]) {
        let Ok(cases) = &mut self.cases else { return };
        let written = serde_json::from_slice(result).map_err(io::Error::from).and_then(|case| {
            self.totals.count(&case);
            case.write(cases)
        });
        if let Err(error) = written {
            self.cases = Err(error);
        }
    }

    pub fn finish(self) -> Result<(), Failure> {
        let Self { path, mut file, cases, totals: Totals { tests, failures, errors, micros } } = self;
        let totals = format!(r#"tests="{tests}" failures="{failures}" errors="{errors}" time="{}""#, seconds(micros));
        let write = || {
            let mut cases = cases?.into_inner()?;
            writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
            writeln!(file, "<testsuites {totals}>\n<testsuite name=\"forthwith\" {totals}>")?;
            cases.rewind()?;
            io::copy(&mut cases, &mut file)?;
            writeln!(file, "</testsuite>\n</testsuites>")
        };
        write().map_err(Failure::file(&path))
    }
}

impl Totals {
    fn count(&mut self, case: &Case) {
        self.tests += 1;
        self.micros = self.micros.saturating_add(case.micros);
        match case.status {
            Verdict::Ok => {}
            Verdict::Failed => self.failures += 1,
            _ => self.errors += 1,
        }
    }
}

impl Case {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let name = escape(serde_json::from_str::<String>(self.id.get()).as_deref().unwrap_or(self.id.get()));
        write!(out, r#"<testcase name="{name}" classname="forthwith" time="{}">"#, seconds(self.micros))?;
        if self.status != Verdict::Ok {
            let element = if self.status == Verdict::Failed { "failure" } else { "error" };
            let message = escape(self.error.as_deref().unwrap_or_default());
            write!(out, r#"<{element} type="{}" message="{message}">{message}</{element}>"#, self.status.name())?;
        }
        if !self.output.is_empty() {
            write!(out, "<system-out>{}</system-out>", escape(&self.output))?;
        }
        writeln!(out, "</testcase>")
    }
}

fn seconds(micros: u64) -> String {
    format!("{}.{:06}", micros / 1_000_000, micros % 1_000_000)
}

/// Text for an element or an attribute. XML cannot hold most control characters at all, so they become their pictures.
fn escape(text: &str) -> String {
    const CONTROL_PICTURES: u32 = 0x2400;
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(character)),
            ..' ' => escaped.extend(char::from_u32(CONTROL_PICTURES + u32::from(character))),
            '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
