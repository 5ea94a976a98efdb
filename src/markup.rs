//! Text inside XML and SVG.

/// Text that stays text in an element or in a double-quoted attribute.
pub fn escape(text: &str) -> String {
    let printable = text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), " ");
    printable
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\t', "&#9;")
}
