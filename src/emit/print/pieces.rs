//! The text of an expression, with the places at which a line may break.

use crate::wrap::fill;

pub struct Pieces {
    done: Vec<String>,
    current: String,
}

impl Pieces {
    pub fn new() -> Self {
        Self { done: Vec::new(), current: String::new() }
    }

    pub fn add(&mut self, text: &str) {
        self.current.push_str(text);
    }

    /// Ends a piece with an operator or a comma. A space or a line break follows.
    pub fn end_with(&mut self, text: &str) {
        self.add(text);
        self.done.push(std::mem::take(&mut self.current));
    }

    /// Each item, with the separator after all but the last.
    pub fn join<T>(&mut self, items: &[T], separator: &str, mut add: impl FnMut(&mut Self, &T)) {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.end_with(separator);
            }
            add(self, item);
        }
    }

    pub fn bracketed(&mut self, has_brackets: bool, add: impl FnOnce(&mut Self)) {
        self.add(if has_brackets { "(" } else { "" });
        add(self);
        self.add(if has_brackets { ")" } else { "" });
    }

    pub fn into_lines(mut self) -> Vec<String> {
        self.done.push(self.current);
        fill(self.done, "")
    }
}

/// The lines that `add` writes.
pub fn lines_of(add: impl FnOnce(&mut Pieces)) -> Vec<String> {
    let mut pieces = Pieces::new();
    add(&mut pieces);
    pieces.into_lines()
}
