//! Expressions over variables. From the loosest: `|`, `^`, `&`, `!` or `~`, comparisons, `+ -`, `* / %`, and a sign.

use super::lexer::{Kind, Line};
use super::read::Parsed;
use crate::diagnostic::Diagnostic;
use crate::expr::Operator;
use crate::formats::{too_deep, too_large};
use crate::limits::fixed::{DATA_MAGNITUDE, EXPRESSION_PARTS};
use crate::model::condition::{Atom, Condition, Span, Timing};

const FORM: &str = "count + 1 < 10 & !Motor.on";

pub fn parse(line: &mut Line) -> Parsed<Condition> {
    line.detach_signs();
    Parser { line, parts: 0, depth: 0, has_timing: false }.any()
}

/// The same, with a chart's delays and edges.
pub fn parse_timed(line: &mut Line) -> Parsed<Condition> {
    line.detach_signs();
    Parser { line, parts: 0, depth: 0, has_timing: true }.any()
}

/// `None` unless the text is digits, with or without a sign. An error points at where `line` stands.
pub fn whole_number(text: &str, line: &Line) -> Parsed<Option<i64>> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    match text.parse::<i64>() {
        Ok(number) if number.unsigned_abs() <= DATA_MAGNITUDE as u64 => Ok(Some(number)),
        _ => Err(too_large(DATA_MAGNITUDE, &line.place())),
    }
}

struct Parser<'a, 'b> {
    line: &'a mut Line<'b>,
    /// Names, numbers and signs so far. Brackets do not count, because a build folder's copy has more of them.
    parts: usize,
    depth: usize,
    has_timing: bool,
}

impl Parser<'_, '_> {
    fn any(&mut self) -> Parsed<Condition> {
        let mut parts = vec![self.odd()?];
        while self.eat_logic('|') {
            parts.push(self.odd()?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Condition::Any(parts) })
    }

    fn odd(&mut self) -> Parsed<Condition> {
        let mut odd = self.all()?;
        while self.line.eat(&Kind::Symbol('^')) {
            odd = Condition::binary(Operator::Xor, odd, self.all()?);
        }
        Ok(odd)
    }

    fn all(&mut self) -> Parsed<Condition> {
        let mut parts = vec![self.negation()?];
        while self.eat_logic('&') {
            parts.push(self.negation()?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Condition::All(parts) })
    }

    /// `&&` and `||` are habits from other languages.
    fn eat_logic(&mut self, symbol: char) -> bool {
        let is_there = self.line.eat(&Kind::Symbol(symbol));
        if is_there {
            self.line.eat(&Kind::Symbol(symbol));
        }
        is_there
    }

    fn negation(&mut self) -> Parsed<Condition> {
        if !self.line.eat(&Kind::Symbol('!')) && !self.line.eat(&Kind::Symbol('~')) {
            return self.comparison();
        }
        self.count_part()?;
        Ok(Condition::Not(Box::new(self.negation()?)))
    }

    fn comparison(&mut self) -> Parsed<Condition> {
        let left = self.sum()?;
        if let Some(operator) = self.operator(&["==", "!=", "<=", ">=", "<", ">"]) {
            return Ok(Condition::binary(operator, left, self.sum()?));
        }
        if self.line.peek(0) == Some(&Kind::Symbol('=')) {
            return Err(Diagnostic::error("`=` compares nothing").at(&self.line.place()).help("write `==`"));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed<Condition> {
        let mut sum = self.product()?;
        while let Some(operator) = self.operator(&["+", "-"]) {
            sum = Condition::binary(operator, sum, self.product()?);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Parsed<Condition> {
        let is_number =
            matches!(self.line.peek(0), Some(Kind::Word(word)) if word.starts_with(|c: char| c.is_ascii_digit()));
        if self.has_timing && is_number && self.line.peek(1) == Some(&Kind::Symbol('/')) {
            return self.delay();
        }

        let mut product = self.operand()?;
        while let Some(operator) = self.operator(&["*", "/", "%"]) {
            product = Condition::binary(operator, product, self.operand()?);
        }
        Ok(product)
    }

    fn delay(&mut self) -> Parsed<Condition> {
        self.count_part()?;
        let (place, on) = (self.line.place(), self.span()?);
        self.line.skip();

        let is_negated = self.line.eat(&Kind::Symbol('!'));
        let subject = if is_negated { !self.operand()? } else { self.operand()? };
        let off = if self.line.eat(&Kind::Symbol('/')) { self.span()? } else { Span::NONE };
        Ok(Condition::Leaf(Atom::timed(Timing::Delay { on, subject, off }, &place)))
    }

    fn span(&mut self) -> Parsed<Span> {
        const DELAY: &str = "5/X3`, `2s/(a & b)` or `0/a/500ms";
        let Some(Kind::Word(word)) = self.line.peek(0) else { return Err(self.line.expected("a time", DELAY)) };
        whole_number(word, self.line)?;
        let span =
            Span::parse(word).ok_or_else(|| self.line.expected("ticks, or a time in us, ms, s or min", DELAY))?;
        self.line.skip();
        Ok(span)
    }

    /// A sign that no operand follows makes an edge of what stands before it.
    fn edge_of(&mut self, subject: Condition) -> Condition {
        let (place, has_operand) = (self.line.place(), self.line.peek(1).is_some_and(Kind::starts_operand));
        for (sign, rises) in [('+', true), ('-', false)] {
            if self.has_timing && !has_operand && self.line.eat(&Kind::Symbol(sign)) {
                return Condition::Leaf(Atom::timed(Timing::Edge { subject, rises }, &place));
            }
        }
        subject
    }

    fn operator(&mut self, symbols: &[&str]) -> Option<Operator> {
        symbols.iter().find(|symbol| self.line.eat_symbols(symbol)).and_then(|symbol| Operator::from_symbol(symbol))
    }

    fn operand(&mut self) -> Parsed<Condition> {
        if self.line.eat(&Kind::Symbol('(')) {
            let inner = self.bracketed()?;
            return Ok(self.edge_of(inner));
        }

        self.count_part()?;
        if self.line.eat(&Kind::Symbol('-')) {
            return Ok(match self.operand()? {
                Condition::Number(number) => Condition::Number(-number),
                other => Condition::binary(Operator::Minus, 0, other),
            });
        }

        if let Some(Kind::Word(word)) = self.line.peek(0) {
            let constant = match word.parse() {
                Ok(truth) => Some(Condition::Bool(truth)),
                Err(_) => whole_number(word, self.line)?.map(Condition::Number),
            };
            if let Some(constant) = constant {
                self.line.skip();
                return Ok(constant);
            }
        }
        let name = self.line.try_indexed_name().ok_or_else(|| self.line.expected("a name or a number", FORM))?;
        Ok(self.edge_of(Condition::Leaf(Atom::plain(name.text, &name.place))))
    }

    fn bracketed(&mut self) -> Parsed<Condition> {
        self.depth += 1;
        if self.depth > EXPRESSION_PARTS {
            return Err(too_deep(EXPRESSION_PARTS, &self.line.place()));
        }
        let inner = self.any()?;
        self.depth -= 1;
        self.line.expect(')', FORM).map(|()| inner)
    }

    fn count_part(&mut self) -> Parsed<()> {
        self.parts += 1;
        if self.parts > EXPRESSION_PARTS {
            let error = Diagnostic::limit(format!("this expression passes the limit of {EXPRESSION_PARTS} parts"));
            return Err(error.at(&self.line.place()).help("split it among several transitions or `require` lines"));
        }
        Ok(())
    }
}
