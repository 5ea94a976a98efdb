//! How each language spells expressions and comments.

use serde::Serialize;

use crate::model::quoted;
use crate::rtl::{Expr, Operand, ascii};
use crate::wrap::{alternatives, fill};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    Verilog,
    Vhdl,
    /// IEC 61131-3 Structured Text, which no HDL tool takes.
    #[value(skip)]
    St,
}

impl Language {
    pub fn name(self) -> &'static str {
        match self {
            Self::Verilog => "Verilog",
            Self::Vhdl => "VHDL",
            Self::St => "Structured Text",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Verilog => "v",
            Self::Vhdl => "vhd",
            Self::St => "st",
        }
    }

    pub fn path(self, folder: &str, module: &str) -> String {
        format!("{folder}/{module}.{}", self.extension())
    }

    pub fn comment_mark(self) -> &'static str {
        if self == Self::Vhdl { "--" } else { "//" }
    }

    /// Text that stays text in a line comment. VHDL-93 allows no UTF-8 even there.
    pub fn comment(self, text: &str) -> String {
        let is_invisible = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match self {
            // Yosys turns line comments into block comments, which `*/` would end.
            Self::Verilog => text.replace(is_invisible, " ").replace("*/", "* /").replace("/*", "/ *"),
            Self::Vhdl => ascii(text),
            // Comments nest, and braces are pragmas.
            Self::St => ascii(text).replace("*)", "* )").replace("(*", "( *").replace(['{', '}'], "|"),
        }
    }

    /// A name from the model, for a comment.
    pub fn name_in_comment(self, name: &str) -> String {
        self.comment(&quoted(name))
    }

    /// The expression as a condition, in lines.
    pub fn condition(self, expr: &Expr, name: &dyn Fn(Operand) -> String) -> Vec<String> {
        let mut pieces = vec![String::new()];
        self.spell(expr, name, &mut pieces);
        fill(pieces, "")
    }

    /// Starts a new piece after each operator, where a line may break.
    fn spell(self, expr: &Expr, name: &dyn Fn(Operand) -> String, pieces: &mut Vec<String>) {
        fn add(pieces: &mut [String], text: &str) {
            pieces.last_mut().into_iter().for_each(|piece| piece.push_str(text));
        }
        let (parts, operator, empty) = match (expr, self) {
            (Expr::Literal(operand, high), _) => return add(pieces, &self.literal(&name(*operand), *high)),
            (Expr::And(parts), Self::Verilog) => (parts, " &&", "1'b1"),
            (Expr::Or(parts), Self::Verilog) => (parts, " ||", "1'b0"),
            (Expr::And(parts), Self::Vhdl) => (parts, " and", "true"),
            (Expr::Or(parts), Self::Vhdl) => (parts, " or", "false"),
            (Expr::And(parts), Self::St) => (parts, " AND", "TRUE"),
            (Expr::Or(parts), Self::St) => (parts, " OR", "FALSE"),
        };
        if parts.is_empty() {
            add(pieces, empty);
        }
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                add(pieces, operator);
                pieces.push(String::new());
            }
            let (open, close) = if matches!(part, Expr::Literal(..)) { ("", "") } else { ("(", ")") };
            add(pieces, open);
            self.spell(part, name, pieces);
            add(pieces, close);
        }
    }

    fn literal(self, name: &str, high: bool) -> String {
        match self {
            Self::Verilog => format!("{}{name}", if high { "" } else { "!" }),
            Self::Vhdl => format!("{name} = '{}'", u8::from(high)),
            Self::St => format!("{}{name}", if high { "" } else { "NOT " }),
        }
    }

    /// `lead A, B, C` in lines.
    pub fn comment_list<'a>(self, lead: &str, items: impl Iterator<Item = &'a str>) -> Vec<String> {
        alternatives(lead, items).iter().map(|line| self.comment(line)).collect()
    }
}
