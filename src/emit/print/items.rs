//! The lines of a module's sections.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::line::{Connection, Declaration, Kind, Line, Row};
use super::statements::Position;
use super::{Block, Printer, Verilog, Vhdl, continued, line, vhdl};
use crate::rtl::module::{
    Access, Choice, Claim, ConstantId, Instance, Item, Leaf, Mark, Section, Shape, SignalId, Statement, Value,
    for_each_access,
};
use crate::wrap::fill_list;

/// The depth of a module's items.
const TOP: usize = 1;
const ROOM_BESIDE_TARGET: usize = 56;

impl Printer<'_> {
    pub(super) fn section(&mut self, section: &Section) {
        let (declarations_start, body_start) = (self.declarations.len(), self.body.len());
        for item in &section.items {
            self.item(item);
        }

        // The comment stands over the logic, or over the declarations of a section that has none.
        let mut heading = vec![line(0, Kind::Blank)];
        heading.extend(section.comment.iter().map(|text| self.comment_line(TOP, text)));
        if self.body.len() > body_start {
            let heading = std::mem::replace(&mut heading, vec![line(0, Kind::Blank)]);
            self.body.splice(body_start..body_start, heading);
        }
        if self.declarations.len() > declarations_start {
            self.declarations.splice(declarations_start..declarations_start, heading);
        }
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Constants(constants) => self.constants(constants),
            Item::Declare(signal) => self.declare(*signal, None),
            Item::Wire(signal, choice) if self.is_vhdl() => {
                self.declare(*signal, None);
                self.assign(&Leaf::Signal(*signal), choice, None);
            }
            Item::Wire(signal, choice) => {
                let value = self.choice(choice, self.module[*signal].shape);
                self.declare(*signal, Some(value));
            }
            Item::Assign { target, value, comment } => self.assign(target, value, comment.as_deref()),
            Item::Combinational { label, body } => {
                self.push(TOP, Kind::Combinational { label, reads: self.signals_read(body) }, None);
                self.statements(body, Position { block: Block::Combinational, depth: TOP + 1 });
                self.push(TOP, Kind::EndCombinational { label }, None);
            }
            Item::Clocked { label, body } => {
                // VHDL tests for the edge inside the process.
                let depth = TOP + 1 + usize::from(self.is_vhdl());
                self.push(TOP, Kind::Clocked { label }, None);
                self.statements(body, Position { block: Block::Clocked, depth });
                self.push(TOP, Kind::EndClocked { label }, None);
            }
            Item::Cleared { label, reset, clear, arms } => {
                self.push(TOP, Kind::Cleared { label }, None);
                self.reset_then((reset, clear), arms, Position { block: Block::Clocked, depth: TOP + 1 });
                self.push(TOP, Kind::EndClocked { label }, None);
            }
            Item::Claim(claim) => self.claim(claim),
            Item::Instance(instance) => self.instance(instance),
            Item::Contents(memory, rows) => self.contents(*memory, rows),
            Item::Unused(_) if self.is_vhdl() => {}
            Item::Unused(signals) => self.push(TOP, Kind::Unused { names: self.list(signals.iter().copied()) }, None),
        }
    }

    fn claim(&mut self, Claim { label, verb, premise, conclusion, comment }: &Claim) {
        let premise = continued(self.condition(premise), TOP);
        let conclusion = conclusion.as_ref().map(|conclusion| continued(self.condition(conclusion), TOP));
        let claim = super::line::Claim { label: label.clone(), verb: *verb, premise, conclusion };
        self.push(TOP, Kind::Claim(Box::new(claim)), comment.as_deref());
    }

    fn declarations(&mut self) -> &mut Vec<Line> {
        if self.is_vhdl() { &mut self.declarations } else { &mut self.body }
    }

    fn constants(&mut self, constants: &[ConstantId]) {
        let module = self.module;
        let width = constants.iter().map(|&constant| module[constant].name.len()).max().unwrap_or(0);
        for &constant in constants {
            let name = format!("{:width$}", module[constant].name);
            let value = &module[constant].value;
            let (r#type, value) =
                if self.is_vhdl() { Vhdl(module).constant(value) } else { Verilog(module).constant(value) };
            self.declarations().push(line(TOP, Kind::Constant { name, r#type, value }));
        }
    }

    /// `driver` is the value of a Verilog wire.
    fn declare(&mut self, id: SignalId, driver: Option<String>) {
        let signal = &self.module[id];
        let name = signal.name.clone();
        if let Shape::Memory { width, depth } = signal.shape {
            // VHDL declares it with its contents.
            if !self.is_vhdl() {
                self.push(TOP, Kind::Memory { name, width, depth }, None);
            }
            return;
        }

        let block = self.assigned_in.get(&id).copied();
        let mut power_on = signal.power_on;
        // numeric_std would warn of comparing an unknown number before the first reset.
        let feeds_numbers = match signal.shape {
            Shape::Number(_) => true,
            Shape::State(_) => self.has_numbers,
            Shape::Counter(_) => block == Some(Block::Clocked),
            _ => false,
        };
        if self.is_vhdl() && feeds_numbers {
            power_on.get_or_insert(false);
        }
        let power_on = power_on.map(|level| {
            let value = if signal.shape == Shape::Bit { Value::Bool(level) } else { Value::Number(level.into()) };
            self.value(&value, signal.shape).concat()
        });

        let (is_register, mark) = (block.is_some(), signal.mark);
        let (r#type, value, initial) = if self.is_vhdl() {
            (Vhdl(self.module).type_of(signal.shape), power_on, None)
        } else {
            (Verilog(self.module).range(signal.shape), driver, power_on)
        };
        let comment = signal.comment.as_ref().map(|text| self.language.comment(text).into());
        let declaration = Declaration { name: name.clone(), r#type, is_register, value, mark };
        let declaration = line(TOP, Kind::Declare(Box::new(declaration)));
        self.declarations().push(Line { comment, ..declaration });
        self.body.extend(initial.map(|value| line(TOP, Kind::Initial { target: name, value })));
    }

    /// VHDL marks signals after it has declared them.
    pub(super) fn attributes(&mut self) {
        for mark in [Mark::KeepCodes, Mark::Synchroniser] {
            let marked = self.module.signals.iter().filter(|signal| signal.mark == Some(mark));
            let names = marked.map(|signal| signal.name.clone()).collect_vec();
            if !names.is_empty() {
                self.declarations.extend([line(0, Kind::Blank), line(TOP, Kind::Marks { mark, names })]);
            }
        }
    }

    fn assign(&mut self, target: &Leaf, choice: &Choice, comment: Option<&str>) {
        let value = self.choice(choice, self.module.shape_of(target));
        let target = self.target(target);
        self.push(TOP, Kind::Assign { target, value }, comment);
    }

    /// With a space before it if it starts in the line of its target. Cases that do not fit there get a line each.
    fn choice(&mut self, choice: &Choice, shape: Shape) -> String {
        let mut lines = Vec::new();
        for (condition, value) in &choice.cases {
            if self.is_vhdl() && !vhdl::is_assignable(value) {
                lines.extend(self.case_of_choice(&(condition.clone() & value.clone()), &true.into(), shape));
                lines.extend(self.case_of_choice(condition, &false.into(), shape));
            } else {
                lines.extend(self.case_of_choice(condition, value, shape));
            }
        }
        if self.is_vhdl() && !vhdl::is_assignable(&choice.otherwise) {
            lines.extend(self.case_of_choice(&choice.otherwise, &true.into(), shape));
            let last = lines.len() - 1;
            lines[last].push_str(" '0'");
        } else {
            lines.extend(self.value(&choice.otherwise, shape));
        }

        let length: usize = lines.iter().map(|line| line.len() + 1).sum();
        if length < ROOM_BESIDE_TARGET {
            return format!(" {}", lines.join(" "));
        }
        if choice.cases.is_empty() {
            return format!(" {}", continued(lines, TOP));
        }
        lines.insert(0, String::new());
        continued(lines, TOP)
    }

    fn case_of_choice(&mut self, condition: &Value, value: &Value, shape: Shape) -> Vec<String> {
        self.note_helpers(condition);
        self.note_helpers(value);
        if self.is_vhdl() {
            Vhdl(self.module).case(condition, value, shape)
        } else {
            Verilog(self.module).case(condition, value, shape)
        }
    }

    fn list(&self, signals: impl Iterator<Item = SignalId>) -> String {
        continued(fill_list(signals.map(|signal| self.module[signal].name.as_str())), TOP)
    }

    fn signals_read(&self, body: &[Statement]) -> String {
        let mut read = BTreeSet::new();
        for_each_access(body, &mut |signal, access| {
            if access == Access::Reads {
                read.insert(signal);
            }
        });
        self.list(read.into_iter())
    }

    fn instance(&mut self, instance: &Instance) {
        let parameters = instance.parameters.iter().map(|(name, value)| (name.as_str(), Some(value))).collect_vec();
        let ports = instance.ports.iter().map(|(name, value)| (name.as_str(), value.as_ref())).collect_vec();
        let (parameters, ports) = (self.connections(&parameters), self.connections(&ports));
        let (unit, name) = (instance.unit.clone(), instance.name.clone());
        self.push(TOP, Kind::Instance(Box::new(super::line::Instance { unit, name, parameters, ports })), None);
    }

    fn connections(&mut self, pairs: &[(&str, Option<&Value>)]) -> Vec<Connection> {
        let width = pairs.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let mut connections = Vec::new();
        for (name, value) in pairs {
            let value = value.map(|value| self.value(value, Shape::Bit).join(" ")).unwrap_or_default();
            connections.push(Connection { name: format!("{name:width$}"), value });
        }
        connections
    }

    fn contents(&mut self, memory: SignalId, titled_rows: &[(String, Vec<String>)]) {
        let (mut rows, mut depth) = (Vec::new(), 0);
        for (title, words) in titled_rows {
            rows.push(Row { comment: self.language.comment(title), words: (depth..).zip(words.clone()).collect() });
            depth += words.len();
        }

        let (name, width) = (self.module[memory].name.clone(), self.module[memory].shape.width());
        self.declarations().push(line(TOP, Kind::Contents { name, width, depth, rows }));
    }
}
