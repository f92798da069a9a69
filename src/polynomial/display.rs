//! Printing, in the syntax that the parser reads. A precision, as in `{:.3}`, gives significant digits.

use super::{Coefficient, Polynomial, Rational, RationalMatrix};
use std::fmt::{Display, Formatter, Result};

fn polynomial_text<T: Coefficient>(polynomial: &Polynomial<T>, digits: Option<usize>) -> String {
    let mut text = String::new();
    for (power, coefficient) in polynomial
        .coefficients()
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, c)| !c.is_zero())
    {
        let (negative, number) = coefficient.write(digits);
        text += match (text.is_empty(), negative) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        let factor = if number == "1" {
            String::new()
        } else {
            format!("{number}*")
        };
        text += &match power {
            0 => number,
            1 => format!("{factor}s"),
            _ => format!("{factor}s^{power}"),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

fn rational_text<T: Coefficient>(rational: &Rational<T>, digits: Option<usize>) -> String {
    let above = polynomial_text(&rational.numerator, digits);
    let below = polynomial_text(&rational.denominator, digits);
    if below == "1" {
        return above;
    }
    let enclosed = |text: String, loose: &[char]| {
        if text.contains(loose) {
            format!("({text})")
        } else {
            text
        }
    };
    format!(
        "{}/{}",
        enclosed(above, &[' ', '/']),
        enclosed(below, &[' ', '/', '*', '-'])
    )
}

impl<T: Coefficient> Display for Polynomial<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&polynomial_text(self, f.precision()))
    }
}

impl<T: Coefficient> Display for Rational<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&rational_text(self, f.precision()))
    }
}

impl<T: Coefficient> Display for RationalMatrix<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let (rows, columns) = self.shape();
        let texts: Vec<String> = self
            .entries()
            .iter()
            .map(|entry| rational_text(entry, f.precision()))
            .collect();
        let width = |j: usize| {
            (0..rows)
                .map(|i| texts[i * columns + j].len())
                .max()
                .unwrap_or(0)
        };
        for i in 0..rows {
            let cells: Vec<_> = (0..columns)
                .map(|j| format!("{:>1$}", texts[i * columns + j], width(j)))
                .collect();
            write!(
                f,
                "{}[ {} ]",
                if i == 0 { "" } else { "\n" },
                cells.join("  ")
            )?;
        }
        Ok(())
    }
}
