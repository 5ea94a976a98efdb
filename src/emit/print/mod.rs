//! A module as lines for a template. This spells types and expressions, and puts things where each language wants them;
//! the template adds the keywords. Neither decides anything about the circuit.

mod items;
mod line;
mod pieces;
mod statements;
mod verilog;
mod vhdl;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use line::{Helper, Kind};
pub use line::{Line, Outline};
use verilog::Verilog;
use vhdl::Vhdl;

use super::Language;
use crate::rtl::module::{Access, Item, Leaf, Module, Shape, SignalId, Value, for_each_access};

pub struct Printed {
    pub outline: Outline,
    /// VHDL's, which come before `begin`. Verilog declares as it goes.
    pub declarations: Vec<Line>,
    pub body: Vec<Line>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Combinational,
    Clocked,
}

struct Printer<'a> {
    module: &'a Module,
    language: Language,
    /// The signals that a block assigns.
    assigned_in: BTreeMap<SignalId, Block>,
    has_numbers: bool,
    helpers: BTreeSet<Helper>,
    declarations: Vec<Line>,
    body: Vec<Line>,
}

pub fn print(module: &Module, language: Language) -> Printed {
    let mut assigned_in = BTreeMap::new();
    for item in module.items() {
        let (block, bodies) = match item {
            Item::Combinational { body, .. } => (Block::Combinational, vec![body]),
            Item::Clocked { body, .. } => (Block::Clocked, vec![body]),
            Item::Cleared { clear, arms, .. } => {
                (Block::Clocked, arms.iter().map(|arm| &arm.body).chain([clear]).collect())
            }
            _ => continue,
        };
        for body in bodies {
            for_each_access(body, &mut |signal, access| {
                if access == Access::Writes {
                    assigned_in.insert(signal, block);
                }
            });
        }
    }

    let (declarations, body) = (Vec::new(), Vec::new());
    let has_numbers = module.signals.iter().any(|signal| matches!(signal.shape, Shape::Number(_) | Shape::Counter(_)));
    let helpers = has_numbers.then_some(Helper::NumericStd).into_iter().collect();
    let mut printer = Printer { module, language, assigned_in, has_numbers, helpers, declarations, body };
    for section in &module.sections {
        printer.section(section);
    }
    if printer.is_vhdl() {
        printer.attributes();
    }
    Printed { outline: printer.outline(), declarations: printer.declarations, body: printer.body }
}

/// Two spaces a level.
fn indent(depth: usize) -> &'static str {
    const SPACES: &str = "                                        ";
    &SPACES[..(2 * depth).min(SPACES.len())]
}

/// Lines after the first stand two levels deeper than their statement.
fn continued(mut lines: Vec<String>, depth: usize) -> String {
    if lines.len() == 1 { lines.swap_remove(0) } else { lines.join(&format!("\n{}", indent(depth + 2))) }
}

fn line(depth: usize, kind: Kind) -> Line {
    Line { indent: indent(depth), kind, comment: None }
}

impl Printer<'_> {
    fn is_vhdl(&self) -> bool {
        self.language == Language::Vhdl
    }

    fn outline(&self) -> Outline {
        let Printer { module, language, .. } = *self;
        let mark = language.comment_mark();
        let header_line = |text: &String| format!("{mark} {}", language.comment(text)).trim_end().to_owned() + "\n";

        let parameters = module.parameters.iter().map(|parameter| line::Parameter {
            name: parameter.name.clone(),
            value: parameter.value,
            comment: language.comment(&parameter.comment),
        });
        let ports = module.ports().map(|(port, direction)| line::Port {
            name: module[port].name.clone(),
            r#type: match language {
                Language::Vhdl => Vhdl(module).type_of(module[port].shape),
                _ => Verilog(module).range(module[port].shape),
            },
            direction,
            is_register: self.assigned_in.contains_key(&port),
            comment: module[port].comment.as_ref().map(|text| language.comment(text)),
        });
        let ports = ports.collect_vec();
        let state = module.signals.iter().find(|signal| matches!(signal.shape, Shape::State(_)));
        Outline {
            name: module.name.clone(),
            header: module.header.iter().map(header_line).collect(),
            parameters: parameters.collect(),
            limits: module.limits().map(|limit| limit.name.clone()).collect(),
            port_width: ports.iter().map(|port| port.name.len()).max().unwrap_or(0),
            ports,
            state_width: state.map(|signal| signal.shape.width()),
            has_claims: module.items().any(|item| matches!(item, Item::Claim(_))),
            uses: self.helpers.iter().copied().collect(),
        }
    }

    fn push(&mut self, depth: usize, kind: Kind, comment: Option<&str>) {
        let comment = comment.map(|text| self.language.comment(text).into());
        self.body.push(Line { comment, ..line(depth, kind) });
    }

    fn comment_line(&self, depth: usize, text: &str) -> Line {
        line(depth, Kind::Comment { text: self.language.comment(text) })
    }

    fn note_helpers(&mut self, value: &Value) {
        value.for_each_leaf(&mut |leaf| self.helpers.extend(vhdl::helper_for(leaf)));
    }

    fn value(&mut self, value: &Value, shape: Shape) -> Vec<String> {
        self.note_helpers(value);
        if self.is_vhdl() { Vhdl(self.module).value(value, shape) } else { Verilog(self.module).value(value, shape) }
    }

    fn condition(&mut self, condition: &Value) -> Vec<String> {
        if !self.is_vhdl() {
            return self.value(condition, Shape::Bit);
        }
        self.note_helpers(condition);
        Vhdl(self.module).condition(condition)
    }

    fn target(&mut self, target: &Leaf) -> String {
        self.value(&target.clone().into(), Shape::Bit).swap_remove(0)
    }
}
