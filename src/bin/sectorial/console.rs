//! Results to standard output; remarks and progress to standard error.

use crate::printable::{is_unprintable, printable};
use indicatif::{ProgressBar, ProgressStyle};
use sectorial::{Error, Progress};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::time::{Duration, Instant};

/// Shorter runs show no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: u64 = 1000;

pub struct Console {
    json: bool,
    /// Draws only on a terminal.
    bar: ProgressBar,
}

impl Console {
    pub fn new(json: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent} %")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            json,
            bar: ProgressBar::new(STEPS).with_style(style),
        }
    }

    pub fn observer(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let bar = self.bar.clone();
        let start = Instant::now();
        move |progress| {
            if start.elapsed() > PATIENCE {
                bar.set_message(progress.stage);
                bar.set_position((progress.done * STEPS as f64) as u64);
            }
        }
    }

    /// There is nowhere left to report a failure to write here.
    pub fn remark(&self, text: &str) {
        if text.starts_with("error") {
            self.bar.finish_and_clear();
        }
        let _ = writeln!(std::io::stderr(), "{}", printable(text));
    }

    pub fn shows_json(&self) -> bool {
        self.json
    }

    /// Writes the data as JSON, or else the text.
    pub fn show(&self, data: &impl serde::Serialize, text: &impl Display) -> Result<(), Error> {
        let output = if self.json {
            printable_json(serde_json::to_string_pretty(data).map_err(unwritten)?)
        } else {
            text.to_string()
        };
        self.stream(std::iter::once(output + "\n"))
    }

    /// Writes text piece by piece. A reader that has closed the pipe has what it wanted, so that is no error.
    pub fn stream(&self, mut pieces: impl Iterator<Item = String>) -> Result<(), Error> {
        self.bar.finish_and_clear();
        let mut out = std::io::stdout().lock();
        match pieces.try_for_each(|piece| out.write_all(piece.as_bytes())) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(unwritten(cause)),
            _ => Ok(()),
        }
    }
}

fn unwritten(cause: impl Display) -> Error {
    Error::Input(format!("the result cannot be written: {cause}"))
}

/// The same JSON, with escapes for the unprintable characters that JSON allows in a string.
fn printable_json(json: String) -> String {
    // JSON escapes the control characters below the space itself, so those that are left are layout.
    let needs_escape = |c: char| c > '~' && is_unprintable(c);
    if !json.contains(needs_escape) {
        return json;
    }
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        if needs_escape(c) {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
