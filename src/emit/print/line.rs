//! What the module templates see. Each line is one statement, or one end of a block; `docs/templates.md` lists them.

use serde::Serialize;

use crate::rtl::module::{Direction, Mark, Verb};

#[derive(Serialize)]
pub struct Line {
    pub indent: &'static str,
    #[serde(flatten)]
    pub kind: Kind,
    /// For the end of the line.
    pub comment: Option<Box<str>>,
}

/// A large machine has millions of lines, so the rare wide kinds are boxed.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Kind {
    Blank,
    Comment {
        text: String,
    },

    Constant {
        name: String,
        r#type: String,
        value: String,
    },
    Declare(Box<Declaration>),
    Initial {
        target: String,
        value: String,
    },
    Memory {
        name: String,
        width: usize,
        depth: usize,
    },
    Contents {
        name: String,
        width: usize,
        depth: usize,
        rows: Vec<Row>,
    },
    Marks {
        mark: Mark,
        names: Vec<String>,
    },

    /// The value starts with a space or a line break, as does that of a Verilog `Declare`.
    Assign {
        target: String,
        value: String,
    },
    Instance(Box<Instance>),
    Unused {
        names: String,
    },

    Combinational {
        label: &'static str,
        reads: String,
    },
    EndCombinational {
        label: &'static str,
    },
    Clocked {
        label: &'static str,
    },
    EndClocked {
        label: &'static str,
    },

    /// A clocked block with an asynchronous reset. The test of that comes next.
    Cleared {
        label: &'static str,
    },
    /// In VHDL, the end of the reset's arm.
    ElseAtEdge,
    Claim(Box<Claim>),

    /// In a combinational block.
    Set {
        target: String,
        value: String,
    },
    /// In a clocked block.
    Load {
        target: String,
        value: String,
    },
    Nothing,
    If {
        condition: String,
    },
    ElseIf {
        condition: String,
    },
    Else,
    EndIf,
    Case {
        subject: String,
    },
    /// Without a constant, it takes all other values.
    When {
        constant: Option<String>,
        is_empty: bool,
    },
    EndWhen,
    EndCase,
}

#[derive(Serialize)]
pub struct Declaration {
    pub name: String,
    pub r#type: String,
    pub is_register: bool,
    pub value: Option<String>,
    pub mark: Option<Mark>,
}

#[derive(Serialize)]
pub struct Claim {
    pub label: String,
    pub verb: Verb,
    pub premise: String,
    pub conclusion: Option<String>,
}

#[derive(Serialize)]
pub struct Instance {
    pub unit: String,
    pub name: String,
    pub parameters: Vec<Connection>,
    pub ports: Vec<Connection>,
}

#[derive(Serialize)]
pub struct Row {
    pub comment: String,
    /// Each with its address.
    pub words: Vec<(usize, String)>,
}

#[derive(Serialize)]
pub struct Connection {
    /// With spaces after it, as long as the longest of its list.
    pub name: String,
    /// Empty for an output that is left open.
    pub value: String,
}

/// All of a module but its lines.
#[derive(Serialize)]
pub struct Outline {
    pub name: String,
    /// With the comment marks.
    pub header: String,
    pub parameters: Vec<Parameter>,
    /// The parameters that set the width of a counter, which is the constant `BITS_` and their name.
    pub limits: Vec<String>,
    pub ports: Vec<Port>,
    pub port_width: usize,
    pub state_width: Option<usize>,
    pub has_claims: bool,
    /// The VHDL functions and packages that the lines use.
    pub uses: Vec<Helper>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Helper {
    NumericStd,
    Several,
    Lowest,
}

#[derive(Serialize)]
pub struct Parameter {
    pub name: String,
    pub value: u64,
    pub comment: String,
}

#[derive(Serialize)]
pub struct Port {
    /// In Verilog, empty for a single bit.
    pub r#type: String,
    pub name: String,
    pub direction: Direction,
    pub is_register: bool,
    pub comment: Option<String>,
}
