//! Names come from files and callers. Whatever they hold, they are shown as one line of text.

/// Whether a character could steer a terminal, reorder or break a line, or make XML ill-formed.
pub(crate) fn is_unprintable(c: char) -> bool {
    let directional = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let separator = matches!(c, '\u{2028}' | '\u{2029}');
    let not_in_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
    c.is_control() || directional || separator || not_in_xml
}

/// The text with each such character written out, as in `\n` or `\u{1b}`. Doing it twice changes nothing.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}
