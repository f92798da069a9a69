//! Results to standard output; remarks and progress to standard error.

use crate::printable::{is_unprintable, printable};
use indicatif::{ProgressBar, ProgressStyle};
use sectorial::{Error, Progress};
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

    /// A reader that has closed the pipe has what it wanted, so that is no error.
    pub fn show(
        &self,
        data: &impl serde::Serialize,
        text: &impl std::fmt::Display,
    ) -> Result<(), Error> {
        self.bar.finish_and_clear();
        let failed = |cause: &dyn std::fmt::Display| {
            Error::Input(format!("the result cannot be written: {cause}"))
        };
        let output = if self.json {
            printable_json(&serde_json::to_string_pretty(data).map_err(|cause| failed(&cause))?)
        } else {
            text.to_string()
        };
        match writeln!(std::io::stdout().lock(), "{output}") {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(failed(&cause)),
            _ => Ok(()),
        }
    }
}

/// The same JSON, with escapes for the unprintable characters that JSON allows in a string.
fn printable_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        // Line breaks inside strings are escaped already, so those that are left are layout.
        if c != '\n' && is_unprintable(c) {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
