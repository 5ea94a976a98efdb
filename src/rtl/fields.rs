//! Where each register of a unit of rules lies in the unit's code.

use serde::{Deserialize, Serialize};

use super::{Codes, Encoding};
use crate::diagnostic::Result;
use crate::system::rules::{Kind, RuleUnit};

/// So many bits of a unit's code, from bit `low` upwards, spell this number.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Slice {
    pub low: usize,
    pub width: usize,
    pub number: usize,
}

/// No code that specified inputs lead to has both.
pub type Exclusion = [Slice; 2];

impl Slice {
    /// For one from a file.
    pub fn fits(&self, codes: &Codes) -> bool {
        let is_a_field = codes.fields.iter().any(|field| (field.low, field.width) == (self.low, self.width));
        is_a_field && self.number.checked_shr(self.width as u32) == Some(0)
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    /// The position of its least significant bit.
    pub low: usize,
    pub width: usize,
    /// The number that bits of 0 stand for.
    offset: i64,
    /// For a register of names, the code of each.
    words: Vec<String>,
}

impl Field {
    /// The first register has the lowest bits.
    pub fn all(unit: &RuleUnit, encoding: Encoding) -> Result<Vec<Self>> {
        let (mut fields, mut low) = (Vec::new(), 0);
        for register in &unit.registers {
            let words = match &register.kind {
                Kind::Named(names) => Codes::in_order(&register.name, 0..names.len(), encoding)?,
                _ => Vec::new(),
            };
            let width = words.first().map_or(register.kind.width(), String::len);

            fields.push(Self { low, width, offset: register.kind.offset(), words });
            low += width;
        }
        Ok(fields)
    }

    /// The most significant bit comes first.
    pub fn code(&self, value: i64) -> String {
        let mut code = String::new();
        self.add_code(value, &mut code);
        code
    }

    pub fn pack(fields: &[Self], values: &[i64]) -> String {
        let mut code = String::new();
        for (field, &value) in fields.iter().zip(values).rev() {
            field.add_code(value, &mut code);
        }
        code
    }

    fn add_code(&self, value: i64, code: &mut String) {
        if self.words.is_empty() {
            code.extend((0..self.width).rev().map(|bit| if (value - self.offset) >> bit & 1 == 1 { '1' } else { '0' }));
        } else {
            code.push_str(&self.words[value as usize]);
        }
    }
}
