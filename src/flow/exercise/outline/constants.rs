//! The ends of a port's range, as in `[WIDTH-1:0]`.

use std::collections::BTreeMap;

use super::Extent;
use crate::emit::Language;
use crate::flow::exercise::tokens::{Token, separated};
use crate::limits::fixed::SUBMITTED_PORT_BITS;

/// Parameters and generics with their default values.
pub struct Constants {
    language: Language,
    values: BTreeMap<String, i32>,
}

impl Constants {
    pub fn new(language: Language) -> Self {
        Self { language, values: BTreeMap::new() }
    }

    fn key(&self, name: &str) -> String {
        if self.language == Language::Vhdl { name.to_lowercase() } else { name.to_owned() }
    }

    pub fn define(&mut self, name: &Token, value: &[Token]) {
        if let Some(value) = self.value(value) {
            self.values.entry(self.key(name.text)).or_insert(value);
        }
    }

    pub fn extent(&self, range: &[Token]) -> Extent {
        let [left, right] = separated(range, &[":", "downto", "to"])[..] else { return Extent::Unknown };
        match self.value(left).zip(self.value(right)) {
            Some((left, right)) if (left.abs_diff(right) as usize) < SUBMITTED_PORT_BITS => Extent::Vector(left, right),
            _ => Extent::Unknown,
        }
    }

    /// A sum of products, without brackets.
    fn value(&self, tokens: &[Token]) -> Option<i32> {
        let (mut sum, mut product, mut operator) = (0_i32, 0_i32, "+");
        for pair in tokens.chunks(2) {
            let word = pair[0].text;
            let operand = word.parse().ok().or_else(|| self.values.get(&self.key(word)).copied())?;
            (sum, product) = match operator {
                "+" => (sum.checked_add(product)?, operand),
                "-" => (sum.checked_add(product)?, operand.checked_neg()?),
                "*" => (sum, product.checked_mul(operand)?),
                _ => return None,
            };
            operator = pair.get(1).map_or("", |token| token.text);
        }
        sum.checked_add(product).filter(|_| operator.is_empty())
    }
}
