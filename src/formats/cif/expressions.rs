//! The syntax of CIF's expressions and types. From the loosest: `=>` and `<=>`, `or`, `and`, comparisons, `+ -`,
//! `* div mod`, and `not` or a sign.

use super::syntax::{Expression, Form, Type};
use super::tokens::Tokens;
use crate::diagnostic::{Diagnostic, Result};
use crate::expr::Operator;
use crate::formats::too_large;
use crate::limits::fixed::{DATA_MAGNITUDE, EXPRESSION_PARTS};

/// The operators between numbers, a row for each precedence.
const LEVELS: [&[(&str, Option<Operator>)]; 3] = {
    use Operator::*;
    [
        &[
            ("<", Some(Less)),
            ("<=", Some(AtMost)),
            ("=", Some(Equal)),
            ("!=", Some(Unequal)),
            (">=", Some(AtLeast)),
            (">", Some(Greater)),
        ],
        &[("+", Some(Plus)), ("-", Some(Minus))],
        &[("*", Some(Times)), ("div", Some(Divided)), ("mod", Some(Modulo)), ("/", None)],
    ]
};

/// Words that cannot start an expression, and that a slip would otherwise have read as names.
const KEYWORDS: [&str; 14] =
    ["and", "or", "div", "mod", "end", "else", "elif", "case", "do", "goto", "needs", "disables", "edge", "location"];

impl Tokens<'_> {
    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|tokens| {
            let (place, left) = (tokens.place(), tokens.any()?);
            let form = match tokens.one_of(&[("=>", true), ("<=>", false)])? {
                None => return Ok(left),
                Some(true) => Form::Any(vec![left.negated(), tokens.any()?]),
                Some(false) => Form::Binary(Operator::Equal, Box::new([left.negated(), tokens.any()?.negated()])),
            };
            Ok(Expression { form, place })
        })
    }

    /// With commas, which mean `and`.
    pub fn predicates(&mut self) -> Result<Expression> {
        self.list(Self::expression).map(Expression::all)
    }

    fn any(&mut self) -> Result<Expression> {
        let (place, mut parts) = (self.place(), vec![self.all()?]);
        while self.eat("or")? {
            parts.push(self.all()?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Expression { form: Form::Any(parts), place } })
    }

    fn all(&mut self) -> Result<Expression> {
        let mut parts = vec![self.operation(0)?];
        while self.eat("and")? {
            parts.push(self.operation(0)?);
        }
        Ok(Expression::all(parts))
    }

    fn operation(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.signed() };
        let mut left = self.operation(level + 1)?;
        for length in 1.. {
            let place = self.place();
            let Some(operator) = self.one_of(operators)? else { break };
            if length > EXPRESSION_PARTS / 2 {
                let error = Diagnostic::limit(format!("this expression passes the limit of {EXPRESSION_PARTS} parts"));
                return Err(error.at(&place).help("split it").unable());
            }

            let sides = Box::new([left, self.operation(level + 1)?]);
            let form = operator.map_or(Form::Other("division with `/`"), |operator| Form::Binary(operator, sides));
            left = Expression { form, place };
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Expression> {
        let place = self.place();
        let Some(sign) = self.one_of(&[("not", '!'), ("-", '-'), ("+", '+')])? else { return self.projected() };
        let operand = self.nested(Self::signed)?;
        let zero = Expression { form: Form::Number(0), place: place.clone() };
        Ok(match sign {
            '!' => operand.negated(),
            '-' => Expression { form: Form::Binary(Operator::Minus, Box::new([zero, operand])), place },
            _ => operand,
        })
    }

    fn projected(&mut self) -> Result<Expression> {
        let (place, mut form) = (self.place(), self.operand()?);
        while matches!(self.peek(), "[" | "'") {
            form = Form::Other(if self.peek() == "[" { "an index" } else { "a derivative" });
            if self.peek() == "[" { self.skip_brackets()? } else { self.skip()? }
        }
        Ok(Expression { form, place })
    }

    fn operand(&mut self) -> Result<Form> {
        let token = self.peek();
        let simple = match token {
            "(" => return self.bracketed(),
            "if" => return self.choice(),
            "switch" => return self.switch(),
            "[" | "{" => return self.skip_brackets().map(|()| Form::Other("a list, a set or a dictionary")),
            "<" => return self.cast(),
            "true" | "false" => Form::Bool(token == "true"),
            "?" => Form::Received,
            "self" => Form::Own,
            "time" => Form::Other("`time`"),
            "\"" => Form::Other("a string"),
            _ if token.starts_with(|c: char| c.is_ascii_digit()) => self.number()?,
            _ if self.is_at_name() && !KEYWORDS.contains(&token) => return self.name_or_call(),
            _ => return Err(self.expected("an expression")),
        };
        self.skip().map(|()| simple)
    }

    fn number(&self) -> Result<Form> {
        if !self.peek().bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(Form::Other("a real number"));
        }
        let number = self.peek().parse().ok().filter(|&number| number <= DATA_MAGNITUDE as i64);
        number.map(Form::Number).ok_or_else(|| too_large(DATA_MAGNITUDE, &self.place()).unable())
    }

    fn name_or_call(&mut self) -> Result<Form> {
        let name = self.name()?;
        Ok(if self.peek() == "(" { Form::Call(name, self.arguments()?) } else { Form::Name(name) })
    }

    pub fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.expect("(")?;
        let arguments = if self.peek() == ")" { Vec::new() } else { self.list(Self::expression)? };
        self.expect(")").map(|()| arguments)
    }

    fn bracketed(&mut self) -> Result<Form> {
        self.skip()?;
        let mut parts = self.list(Self::expression)?;
        self.expect(")")?;
        Ok(if parts.len() == 1 { parts.remove(0).form } else { Form::Tuple(parts) })
    }

    fn cast(&mut self) -> Result<Form> {
        self.skip_balanced(&[], &[">"])?;
        self.nested(Self::signed).map(|_| Form::Other("a cast"))
    }

    fn choice(&mut self) -> Result<Form> {
        let mut branches = Vec::new();
        while self.eat(if branches.is_empty() { "if" } else { "elif" })? {
            let condition = self.predicates()?;
            self.expect(":")?;
            branches.push([condition, self.expression()?]);
        }

        let otherwise = Expression::truth(&self.place());
        self.expect("else")?;
        branches.push([otherwise, self.expression()?]);
        self.expect("end").map(|()| Form::If(branches))
    }

    fn switch(&mut self) -> Result<Form> {
        self.skip()?;
        let (subject, mut cases) = (self.expression()?, Vec::new());
        self.expect(":")?;
        while self.eat("case")? {
            let case = self.expression()?;
            self.expect(":")?;
            cases.push((Some(case), self.expression()?));
        }

        if cases.is_empty() || self.peek() == "else" {
            self.expect("else")?;
            cases.push((None, self.expression()?));
        }
        self.expect("end").map(|()| Form::Switch(Box::new(subject), cases))
    }

    pub fn type_name(&mut self) -> Result<Type> {
        let name = self.name()?;
        match name.place.text() {
            "void" => Ok(Type::Void),
            "bool" => Ok(Type::Bool),
            "int" if self.eat("[")? => {
                let low = self.expression()?;
                self.expect("..")?;
                let range = Box::new([low, self.expression()?]);
                self.expect("]").map(|()| Type::Int(Some(range)))
            }
            "int" => Ok(Type::Int(None)),
            "real" | "string" => Ok(Type::Other(name)),
            "tuple" | "dict" => self.skip_brackets().map(|()| Type::Other(name)),
            word @ ("list" | "set" | "dist" | "func") => {
                if self.peek() == "[" {
                    self.skip_brackets()?;
                }
                self.nested(Self::type_name)?;
                if word == "func" {
                    self.skip_brackets()?;
                }
                Ok(Type::Other(name))
            }
            _ => Ok(Type::Named(name)),
        }
    }
}
