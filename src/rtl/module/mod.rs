//! A circuit in no particular language: ports, constants, wires, registers, memories, instances and comments.
//!
//! Its names are legal in Verilog and VHDL, and each is declared before it is used. It has one clock, `clk`, and never
//! reads its own output ports, which VHDL-93 forbids. A comment may hold any text after a first word of ours: tools
//! take a comment that starts with `synopsys`, `verilator` or `pragma` as an order.

mod boundary;
mod reads;
mod statement;
mod value;

use std::ops::Index;

pub use boundary::Boundary;
pub use statement::{Access, Arm, Statement, for_each_access};
pub use value::{Bit, ConstantId, Leaf, ParameterId, SignalId, Value};

use crate::model::Bundle;

pub struct Module {
    pub name: String,
    /// The lines of the comment at the top of the file.
    pub header: Vec<String>,
    pub parameters: Vec<Parameter>,
    /// The ports among them are in their order.
    pub signals: Vec<Signal>,
    constants: Vec<Constant>,
    pub sections: Vec<Section>,
}

/// A positive number that the user of a module may change.
pub struct Parameter {
    pub name: String,
    pub value: u64,
    pub comment: String,
}

pub struct Signal {
    pub name: String,
    pub shape: Shape,
    pub port: Option<Direction>,
    /// The level of all its bits at the end of configuration.
    pub power_on: Option<bool>,
    pub mark: Option<Mark>,
    pub comment: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Bit,
    Vector(usize),
    /// A vector that holds the code of a state. All in one module have the same width.
    State(usize),
    /// Unsigned, in this many bits. Arithmetic on it wraps.
    Number(usize),
    /// A count from 0 up to the parameter.
    Counter(ParameterId),
    /// Words that never change.
    Memory {
        width: usize,
        depth: usize,
    },
}

impl Shape {
    /// For a memory, that of a word.
    pub fn width(self) -> usize {
        match self {
            Self::Bit => 1,
            Self::Vector(width) | Self::State(width) | Self::Number(width) | Self::Memory { width, .. } => width,
            Self::Counter(_) => unreachable!("a counter's width depends on its parameter"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Input,
    Output,
}

/// What synthesis must be told about a signal.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    /// It holds states, whose codes must stay as they are.
    KeepCodes,
    /// It may go metastable, so it belongs next to its neighbour and must not be merged or retimed.
    Synchroniser,
    /// A wire that is one look-up table, and must not be regrouped with others. Only Verilog can say so.
    Kept,
}

pub struct Constant {
    pub name: String,
    pub value: ConstantValue,
}

pub enum ConstantValue {
    /// The code of a state.
    Code(String),
    /// The bits of a number.
    Number(String),
    /// A position in a vector.
    Position(usize),
}

/// A paragraph of the circuit, under one comment.
pub struct Section {
    pub comment: Vec<String>,
    pub items: Vec<Item>,
}

pub enum Item {
    Constants(Vec<ConstantId>),
    Declare(SignalId),
    /// Declares a signal and drives it.
    Wire(SignalId, Choice),
    Assign {
        target: Leaf,
        value: Choice,
        comment: Option<String>,
    },
    Combinational {
        label: &'static str,
        body: Vec<Statement>,
    },
    /// Runs at each rising edge of `clk`.
    Clocked {
        label: &'static str,
        body: Vec<Statement>,
    },
    /// The same, with a reset that needs no clock: `clear` runs while `reset` holds, and otherwise `arms` at each edge.
    Cleared {
        label: &'static str,
        reset: Value,
        clear: Vec<Statement>,
        arms: Vec<Arm<Value>>,
    },
    Claim(Claim),
    Instance(Instance),
    /// The words of a memory, in order, in rows with a comment each.
    Contents(SignalId, Vec<(String, Vec<String>)>),
    /// Signals that are rightly left unread, in whole or in part. Lint would warn of them.
    Unused(Vec<SignalId>),
}

/// What a checker says of each rising edge of `clk`.
pub struct Claim {
    pub label: String,
    pub verb: Verb,
    pub premise: Value,
    /// A cover point has none.
    pub conclusion: Option<Value>,
    pub comment: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verb {
    Assert,
    Assume,
    Cover,
}

/// The value of the first case whose condition holds.
pub struct Choice {
    pub cases: Vec<(Value, Value)>,
    pub otherwise: Value,
}

impl<T: Into<Value>> From<T> for Choice {
    fn from(value: T) -> Self {
        Self { cases: Vec::new(), otherwise: value.into() }
    }
}

/// The cases of a choice that is still being written.
#[derive(Default)]
pub struct Cases(Vec<(Value, Value)>);

pub fn when(condition: impl Into<Value>, value: impl Into<Value>) -> Cases {
    Cases::default().when(condition, value)
}

impl Cases {
    /// A case that never applies is left out.
    pub fn when(mut self, condition: impl Into<Value>, value: impl Into<Value>) -> Self {
        let condition = condition.into();
        if condition != Value::Bool(false) {
            self.0.push((condition, value.into()));
        }
        self
    }

    pub fn otherwise(self, value: impl Into<Value>) -> Choice {
        Choice { cases: self.0, otherwise: value.into() }
    }
}

pub struct Instance {
    pub unit: String,
    pub name: String,
    pub parameters: Vec<(String, Value)>,
    /// In VHDL each must be a plain signal. `None` leaves an output open.
    pub ports: Vec<(String, Option<Value>)>,
}

impl Instance {
    pub fn new(unit: impl Into<String>, name: impl Into<String>) -> Self {
        Self { unit: unit.into(), name: name.into(), parameters: Vec::new(), ports: Vec::new() }
    }

    pub fn connect(&mut self, port: impl Into<String>, value: impl Into<Value>) {
        self.ports.push((port.into(), Some(value.into())));
    }
}

impl Signal {
    pub fn new(name: impl Into<String>, shape: Shape) -> Self {
        Self { name: name.into(), shape, port: None, power_on: None, mark: None, comment: None }
    }

    pub fn bit(name: impl Into<String>) -> Self {
        Self::new(name, Shape::Bit)
    }

    pub fn of_bundle(bundle: &Bundle) -> Self {
        Self::new(&bundle.name, if bundle.is_vector { Shape::Vector(bundle.width()) } else { Shape::Bit })
    }

    pub fn starting_at(self, level: bool) -> Self {
        Self { power_on: Some(level), ..self }
    }

    pub fn marked(self, mark: Mark) -> Self {
        Self { mark: Some(mark), ..self }
    }
}

impl Module {
    pub fn new(name: &str, header: Vec<String>) -> Self {
        let name = name.to_owned();
        Self { name, header, parameters: Vec::new(), signals: Vec::new(), constants: Vec::new(), sections: Vec::new() }
    }

    pub fn parameter(&mut self, parameter: Parameter) -> ParameterId {
        self.parameters.push(parameter);
        ParameterId(self.parameters.len() as u32 - 1)
    }

    pub fn port(&mut self, direction: Direction, name: &str, comment: Option<String>) -> SignalId {
        self.shaped_port(direction, Signal { comment, ..Signal::bit(name) })
    }

    pub fn shaped_port(&mut self, direction: Direction, signal: Signal) -> SignalId {
        self.number(Signal { port: Some(direction), ..signal })
    }

    /// Each bit of a signal, the most significant first.
    pub fn bits(&self, signal: SignalId) -> Vec<Bit> {
        match self[signal].shape {
            Shape::Bit => vec![Bit { signal, index: None }],
            shape => (0..shape.width()).rev().map(|index| Bit { signal, index: Some(index) }).collect(),
        }
    }

    pub fn input(&mut self, name: &str) -> SignalId {
        self.port(Direction::Input, name, None)
    }

    pub fn output(&mut self, name: &str) -> SignalId {
        self.port(Direction::Output, name, None)
    }

    fn number(&mut self, signal: Signal) -> SignalId {
        self.signals.push(signal);
        SignalId(self.signals.len() as u32 - 1)
    }

    /// Starts a section. What is added from now on goes there; if that is nothing, the comment is not printed.
    pub fn section(&mut self, comment: &str) {
        self.sections.push(Section { comment: comment.lines().map(str::to_owned).collect(), items: Vec::new() });
    }

    pub fn add(&mut self, item: Item) {
        match self.sections.last_mut() {
            Some(section) => section.items.push(item),
            None => self.sections.push(Section { comment: Vec::new(), items: vec![item] }),
        }
    }

    pub fn constants(&mut self, constants: impl Iterator<Item = Constant>) -> Vec<ConstantId> {
        let first = self.constants.len() as u32;
        self.constants.extend(constants);

        let ids: Vec<_> = (first..self.constants.len() as u32).map(ConstantId).collect();
        self.add(Item::Constants(ids.clone()));
        ids
    }

    pub fn declare(&mut self, signal: Signal) -> SignalId {
        let id = self.number(signal);
        self.add(Item::Declare(id));
        id
    }

    pub fn wire(&mut self, signal: Signal, value: impl Into<Choice>) -> SignalId {
        let id = self.number(signal);
        self.add(Item::Wire(id, value.into()));
        id
    }

    pub fn assign(&mut self, target: impl Into<Leaf>, value: impl Into<Choice>) {
        self.add(Item::Assign { target: target.into(), value: value.into(), comment: None });
    }

    pub fn tie(&mut self, target: impl Into<Leaf>, value: impl Into<Choice>, why: &'static str) {
        self.add(Item::Assign { target: target.into(), value: value.into(), comment: Some(why.to_owned()) });
    }

    pub fn require(&mut self, verb: Verb, label: String, premise: impl Into<Value>, conclusion: impl Into<Value>) {
        let (premise, conclusion) = (premise.into(), Some(conclusion.into()));
        self.add(Item::Claim(Claim { label, verb, premise, conclusion, comment: None }));
    }

    pub fn cover(&mut self, label: String, premise: Value, comment: Option<String>) {
        self.add(Item::Claim(Claim { label, verb: Verb::Cover, premise, conclusion: None, comment }));
    }

    pub fn leave_unused(&mut self, signals: Vec<SignalId>) {
        if !signals.is_empty() {
            self.add(Item::Unused(signals));
        }
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.sections.iter().flat_map(|section| &section.items)
    }

    pub fn ports(&self) -> impl Iterator<Item = (SignalId, Direction)> {
        (0..).zip(&self.signals).filter_map(|(number, signal)| Some((SignalId(number), signal.port?)))
    }

    /// The parameters that set the width of a counter.
    pub fn limits(&self) -> impl Iterator<Item = &Parameter> {
        let has_counter = |id| self.signals.iter().any(|signal| signal.shape == Shape::Counter(id));
        (0..).map(ParameterId).zip(&self.parameters).filter(move |(id, _)| has_counter(*id)).map(|(_, limit)| limit)
    }

    /// The shape of a signal, or of one of its bits.
    pub fn shape_of(&self, target: &Leaf) -> Shape {
        if let Leaf::Signal(signal) = *target { self[signal].shape } else { Shape::Bit }
    }
}

impl Index<SignalId> for Module {
    type Output = Signal;

    fn index(&self, id: SignalId) -> &Signal {
        &self.signals[id.0 as usize]
    }
}

impl Index<ConstantId> for Module {
    type Output = Constant;

    fn index(&self, id: ConstantId) -> &Constant {
        &self.constants[id.0 as usize]
    }
}

impl Index<ParameterId> for Module {
    type Output = Parameter;

    fn index(&self, id: ParameterId) -> &Parameter {
        &self.parameters[id.0 as usize]
    }
}
