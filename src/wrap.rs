//! Long expressions and lists, broken into lines.

/// The length at which a condition or a comment goes on in the next line.
const LINE: usize = 84;

/// Joins pieces with spaces into lines; `lead` starts each line after the first.
pub fn fill(pieces: impl IntoIterator<Item = String>, lead: &str) -> Vec<String> {
    // Nearly all have one line, and a large machine keeps millions of them.
    let mut lines: Vec<String> = Vec::with_capacity(1);
    for piece in pieces {
        match lines.last_mut() {
            Some(line) if line.len() + piece.len() < LINE => line.extend([" ", &piece]),
            Some(_) => lines.push(format!("{lead}{piece}")),
            None => lines.push(piece),
        }
    }
    lines
}

fn with_commas<'a>(items: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut pieces: Vec<_> = items.map(|item| format!("{item},")).collect();
    if let Some(last) = pieces.last_mut() {
        last.pop();
    }
    pieces
}

/// Names with commas between them, in lines.
pub fn fill_list<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    fill(with_commas(names), "")
}

/// `lead A, B, C` in lines, for a comment. Every line starts with a word of ours.
pub fn alternatives<'a>(lead: &str, items: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut pieces = with_commas(items);
    let Some(first) = pieces.first_mut() else { return Vec::new() };
    *first = format!("{lead} {first}");
    fill(pieces, "or ")
}
