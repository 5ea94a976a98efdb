//! Boolean expressions with negation on the leaves only, which read well in both languages.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    /// An input of the design.
    Input(usize),
    /// One of the unit's shared terms.
    Term(usize),
    /// High when any input of the unit is.
    AnyEvent,
}

/// An empty `And` is true and an empty `Or` is false.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    /// The operand has this level.
    Literal(Operand, bool),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

impl Expr {
    pub const TRUE: Self = Self::And(Vec::new());
    pub const FALSE: Self = Self::Or(Vec::new());

    pub fn input(input: usize, high: bool) -> Self {
        Self::Literal(Operand::Input(input), high)
    }

    pub fn term(term: usize) -> Self {
        Self::Literal(Operand::Term(term), true)
    }

    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::And(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::And, Self::FALSE)
    }

    pub fn or(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::Or(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::Or, Self::TRUE)
    }

    fn joined(mut parts: Vec<Self>, join: fn(Vec<Self>) -> Self, absorbing: Self) -> Self {
        if parts.contains(&absorbing) {
            return absorbing;
        }
        // For the reader: high operands, then low ones, each in declaration order, and then what needs brackets.
        parts.sort_by_key(|part| match part {
            Self::Literal(operand, high) => (u8::from(!high), Some(*operand)),
            _ => (2, None),
        });
        if parts.len() == 1 { parts.remove(0) } else { join(parts) }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Literal(operand, high) => Self::Literal(operand, !high),
            Self::And(parts) => Self::or(parts.into_iter().map(Self::negated)),
            Self::Or(parts) => Self::and(parts.into_iter().map(Self::negated)),
        }
    }

    /// With an expression in place of each operand.
    pub fn substituted(self, replaced: &impl Fn(Operand) -> Self) -> Self {
        match self {
            Self::Literal(operand, true) => replaced(operand),
            Self::Literal(operand, false) => replaced(operand).negated(),
            Self::And(parts) => Self::and(parts.into_iter().map(|part| part.substituted(replaced))),
            Self::Or(parts) => Self::or(parts.into_iter().map(|part| part.substituted(replaced))),
        }
    }

    /// With another operand in place of each input.
    pub fn with_inputs(self, replaced: &impl Fn(usize) -> Operand) -> Self {
        self.substituted(&|operand| match operand {
            Operand::Input(input) => Self::Literal(replaced(input), true),
            other => Self::Literal(other, true),
        })
    }

    pub fn for_each_operand(&self, visit: &mut impl FnMut(Operand)) {
        match self {
            Self::Literal(operand, _) => visit(*operand),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.for_each_operand(visit)),
        }
    }

    /// As a textbook writes it.
    pub fn algebra(&self, input: &dyn Fn(usize) -> String) -> String {
        let joined = |parts: &[Self], operator: &str, empty: &str| {
            let part = |part: &Self| {
                if matches!(part, Self::Or(_)) { format!("({})", part.algebra(input)) } else { part.algebra(input) }
            };
            parts.iter().map(part).reduce(|a, b| a + operator + &b).unwrap_or_else(|| empty.to_owned())
        };
        match self {
            Self::Literal(operand, false) => format!("!{}", Self::Literal(*operand, true).algebra(input)),
            Self::Literal(Operand::Input(index), _) => input(*index),
            Self::Literal(Operand::Term(term), _) => format!("t{term}"),
            Self::Literal(Operand::AnyEvent, _) => "any event".to_owned(),
            Self::And(parts) => joined(parts, " · ", "1"),
            Self::Or(parts) => joined(parts, " + ", "0"),
        }
    }

    pub fn literal_count(&self) -> usize {
        let mut count = 0;
        self.for_each_operand(&mut |_| count += 1);
        count
    }

    pub fn is_product_of_literals(&self) -> bool {
        match self {
            Self::Literal(..) => true,
            Self::And(parts) => parts.iter().all(|part| matches!(part, Self::Literal(..))),
            Self::Or(_) => false,
        }
    }
}
