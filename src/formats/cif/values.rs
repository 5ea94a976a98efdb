//! CIF's expressions as those of `.sup`. That has no `if`, so a value is a list of cases.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::scopes::{Content, Found, ScopeId, Scopes, Symbol, TOP, wrong_kind};
use super::syntax::{Expression, Form, Item, Name, Type, refusal};
use crate::diagnostic::{Diagnostic, Failure, Place, Result};
use crate::expr::Operator;
use crate::formats::{too_deep, too_large};
use crate::limits::fixed::{DATA_MAGNITUDE, NESTING};
use crate::model::condition::{Atom, Condition};
use crate::model::data::Namer;

/// A condition up to this size is no clearer for having a name.
const MOST_UNNAMED_PARTS: usize = 2;

#[derive(Clone, Copy)]
pub enum Sort<'a> {
    Truth,
    Number(Option<(i64, i64)>),
    Names(&'a [Name]),
}

#[derive(Clone)]
pub struct Value<'a> {
    pub sort: Sort<'a>,
    /// Conditions that exclude each other and leave nothing out, each with the value there. A truth value has one.
    pub cases: Vec<(Condition, Condition)>,
}

pub struct Evaluator<'a> {
    pub scopes: Scopes<'a>,
    pub namer: Namer,
    /// What `?` stands for.
    pub received: Option<Value<'a>>,
    /// For constants, algebraic variables and arguments; `None` while one is being worked out.
    known: FxHashMap<(ScopeId, &'a str), Option<Value<'a>>>,
    depth: usize,
}

impl Sort<'_> {
    fn describe(self) -> String {
        match self {
            Self::Truth => "a truth value".to_owned(),
            Self::Number(_) => "a number".to_owned(),
            Self::Names(names) => format!("one of {}", names.iter().map(|name| format!("`{}`", name.text)).join(", ")),
        }
    }

    fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Names(own), Self::Names(others)) => {
                own.iter().map(|name| &name.text).eq(others.iter().map(|name| &name.text))
            }
            _ => std::mem::discriminant(&self) == std::mem::discriminant(&other),
        }
    }
}

impl<'a> Value<'a> {
    pub fn plain(sort: Sort<'a>, value: impl Into<Condition>) -> Self {
        Self { sort, cases: vec![(true.into(), value.into())] }
    }

    /// The conditions must exclude each other.
    pub fn by_cases(sort: Sort<'a>, cases: impl IntoIterator<Item = (Condition, Condition)>) -> Self {
        let cases = cases.into_iter().filter(|(condition, _)| !matches!(condition, Condition::Bool(false)));
        match sort {
            Sort::Truth => Self::plain(sort, Condition::any(cases.map(|(condition, value)| condition & value))),
            _ => Self { sort, cases: cases.collect() },
        }
    }

    pub fn constant(&self) -> Option<&Condition> {
        if let [(Condition::Bool(true), value)] = &self.cases[..] { Some(value) } else { None }
    }

    fn size(&self) -> usize {
        self.cases.iter().map(|(condition, value)| condition.size() + value.size()).sum()
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(scopes: Scopes<'a>) -> Self {
        Self { scopes, namer: Namer::default(), received: None, known: FxHashMap::default(), depth: 0 }
    }

    /// Counts what is copied towards the limit.
    pub fn copy(&mut self, condition: &Condition, place: &Place) -> Result<Condition> {
        self.scopes.expansion.spend(condition.size(), place).map(|()| condition.clone())
    }

    pub fn sort(&mut self, scope: ScopeId, kind: &'a Type, place: &Place) -> Result<Sort<'a>> {
        match kind {
            Type::Bool => Ok(Sort::Truth),
            Type::Int(None) => Ok(Sort::Number(None)),
            Type::Int(Some(range)) => {
                Ok(Sort::Number(Some((self.number(scope, &range[0])?, self.number(scope, &range[1])?))))
            }
            Type::Void => Err(Diagnostic::error("`void` has no values").at(place).help("choose another type").into()),
            Type::Other(name) => Err(refusal(&format!("the type `{}`", name.text), &name.place).into()),
            Type::Named(name) => match self.scopes.find(scope, name, "type")? {
                Found { symbol: Symbol::Declared(Item::Enum(_, literals)), .. } => Ok(Sort::Names(literals)),
                Found { symbol: Symbol::Declared(Item::Type(_, inner)), scope, .. } => {
                    self.deeper(&name.place, |own| own.sort(scope, inner, place))
                }
                _ => Err(wrong_kind(name, "type").into()),
            },
        }
    }

    fn number(&mut self, scope: ScopeId, expression: &'a Expression) -> Result<i64> {
        match self.expect(Sort::Number(None), scope, expression)?.constant() {
            Some(&Condition::Number(number)) => Ok(number),
            _ => Err(Diagnostic::error("this is no constant")
                .at(&expression.place)
                .help("use numbers and `const` here")
                .into()),
        }
    }

    pub fn truth(&mut self, scope: ScopeId, expression: &'a Expression) -> Result<Condition> {
        Ok(self.expect(Sort::Truth, scope, expression)?.cases.remove(0).1)
    }

    pub fn expect(&mut self, sort: Sort<'a>, scope: ScopeId, expression: &'a Expression) -> Result<Value<'a>> {
        let value = self.value(scope, expression)?;
        if !value.sort.is_like(sort) {
            let error = Diagnostic::error(format!("this is {}, not {}", value.sort.describe(), sort.describe()));
            return Err(error
                .at(&expression.place)
                .help("correct it; `not` binds more tightly than a comparison")
                .into());
        }
        Ok(value)
    }

    fn deeper<T>(&mut self, place: &Place, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= NESTING {
            return Err(too_deep(NESTING, place).into());
        }
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }

    fn value(&mut self, scope: ScopeId, expression: &'a Expression) -> Result<Value<'a>> {
        self.scopes.expansion.spend(1, &expression.place)?;
        self.deeper(&expression.place, |own| own.evaluate(scope, expression))
    }

    fn evaluate(&mut self, scope: ScopeId, Expression { form, place }: &'a Expression) -> Result<Value<'a>> {
        let truth = |condition| Ok(Value::plain(Sort::Truth, condition));
        let mut each =
            |parts: &'a [Expression]| parts.iter().map(|part| self.truth(scope, part)).collect::<Result<Vec<_>>>();
        match form {
            Form::Bool(level) => truth(Condition::Bool(*level)),
            Form::Number(number) => Ok(Value::plain(Sort::Number(None), *number)),
            Form::All(parts) => truth(Condition::all(each(parts)?)),
            Form::Any(parts) => truth(Condition::any(each(parts)?)),
            Form::Not(inner) => truth(!self.truth(scope, inner)?),
            Form::Name(name) => self.named(scope, name),
            Form::Binary(operator, sides) => self.binary(scope, *operator, sides, place),
            Form::If(branches) => {
                let conditions: Vec<_> =
                    branches.iter().map(|[condition, _]| self.truth(scope, condition)).try_collect()?;
                self.first_of(scope, conditions, branches.iter().map(|[_, value]| value), place)
            }
            Form::Switch(subject, cases) => self.switch(scope, subject, cases),
            Form::Call(function, arguments) => self.call(scope, function, arguments),
            Form::Received => self.received.clone().ok_or_else(|| {
                Diagnostic::error("nothing is received here")
                    .at(place)
                    .help("use `?` in the updates of an edge that receives")
                    .into()
            }),
            Form::Own => Err(refusal("`self` outside a `switch`", place).into()),
            Form::Tuple(_) => Err(refusal("a tuple", place).into()),
            Form::Other(what) => Err(refusal(what, place).into()),
        }
    }

    /// In `.sup` all values share one scope with the variables at the top.
    pub fn literal(&self, name: &Name) -> String {
        let mut text = name.text.clone();
        while let Some(Symbol::Declared(Item::Variable(..))) = self.scopes[TOP].symbols.get(text.as_str()) {
            text.push('_');
        }
        text
    }

    pub fn is_at(&self, automaton: ScopeId, location: usize, place: &Place) -> Condition {
        match &self.scopes[automaton].automaton.expect("only an automaton has locations").locations[..] {
            [_] => true.into(),
            locations => {
                Condition::Leaf(Atom::plain(self.scopes.full_name(automaton, &locations[location].name.text), place))
            }
        }
    }

    fn named(&mut self, from: ScopeId, name: &Name) -> Result<Value<'a>> {
        let (found, place) = (self.scopes.find(from, name, "name")?, &name.place);
        let leaf = |text: String| Condition::Leaf(Atom::plain(text, place));
        match found.symbol {
            Symbol::Location(location) => Ok(Value::plain(Sort::Truth, self.is_at(found.scope, location, place))),
            Symbol::Literal(names, position) => {
                Ok(Value::plain(Sort::Names(names), leaf(self.literal(&names[position]))))
            }
            Symbol::Declared(Item::Variable(_, kind, _)) => {
                let sort = self.sort(found.scope, kind, place)?;
                Ok(Value::plain(sort, leaf(self.scopes.full_name(found.scope, found.name))))
            }
            Symbol::Declared(Item::Value(..)) | Symbol::Argument(..) => self.remembered(found, place),
            Symbol::Declared(Item::Refused(_, why)) => Err(why.clone().label(place, "used here").into()),
            _ => Err(wrong_kind(name, "value").into()),
        }
    }

    /// A condition keeps its name, as a definition. Other values are written out where they are used.
    fn remembered(&mut self, found: Found<'a>, place: &Place) -> Result<Value<'a>> {
        let key = (found.scope, found.name);
        match self.known.get(&key) {
            Some(Some(value)) => return self.scopes.expansion.spend(value.size(), place).map(|()| value.clone()),
            Some(None) => {
                let error = Diagnostic::error(format!("`{}` is defined by itself", found.name));
                return Err(error.at(place).help("break the cycle").into());
            }
            None => _ = self.known.insert(key, None),
        }

        let mut value = self.defining_value(found).inspect_err(|_| _ = self.known.remove(&key))?;
        if matches!(value.sort, Sort::Truth) && value.cases[0].1.size() > MOST_UNNAMED_PARTS {
            let name = self.scopes.full_name(found.scope, found.name);
            value = Value::plain(Sort::Truth, self.namer.define(&name, value.cases.remove(0).1, place));
        }
        self.known.insert(key, Some(value.clone()));
        Ok(value)
    }

    fn defining_value(&mut self, Found { scope, name: wanted, symbol }: Found<'a>) -> Result<Value<'a>> {
        let (name, kind, value) = match symbol {
            Symbol::Argument(kind, argument, around) => {
                let sort = self.sort(scope, kind, &argument.place)?;
                return self.expect(sort, around, argument);
            }
            Symbol::Declared(Item::Value(name, kind, value)) => (name, kind, value),
            _ => unreachable!("only these are remembered"),
        };
        let sort = self.sort(scope, kind, &name.place)?;

        let equation = |item: &'a Item| {
            if let Item::Equation(own, value) = item { (own.text == wanted).then_some(value) } else { None }
        };
        let mut items = self.scopes[scope].entries.iter().filter_map(|entry| match entry.content {
            Content::Item(item) => Some(item),
            Content::Inner(_) => None,
        });
        if let Some(value) = value.as_ref().or_else(|| items.find_map(equation)) {
            return self.expect(sort, scope, value);
        }

        let locations = self.scopes[scope].automaton.map_or(&[][..], |automaton| &automaton.locations);
        let values: Option<Vec<_>> =
            locations.iter().map(|location| location.items.iter().find_map(equation)).collect();
        let Some(values) = values.filter(|values| !values.is_empty()) else {
            let error = Diagnostic::error(format!("`{wanted}` has no value")).at(&name.place);
            return Err(error.help("give it one, or an `equation` in its component or in every location").into());
        };
        let conditions = (0..values.len()).map(|location| self.is_at(scope, location, &name.place)).collect();
        self.one_of(sort, scope, conditions, values.into_iter(), &name.place)
    }

    /// For each condition, that it holds and no earlier one does.
    pub fn exclusive(&mut self, conditions: Vec<Condition>, place: &Place) -> Result<Vec<Condition>> {
        let (mut exclusive, mut none_earlier) = (Vec::new(), Condition::Bool(true));
        for condition in conditions {
            exclusive.push(self.copy(&none_earlier, place)? & self.copy(&condition, place)?);
            none_earlier = none_earlier & !condition;
        }
        Ok(exclusive)
    }

    fn first_of(
        &mut self,
        scope: ScopeId,
        conditions: Vec<Condition>,
        values: impl Iterator<Item = &'a Expression>,
        place: &Place,
    ) -> Result<Value<'a>> {
        let conditions = self.exclusive(conditions, place)?;
        let values: Vec<_> =
            values.map(|value| Ok::<_, Failure>((self.value(scope, value)?, &value.place))).try_collect()?;
        let sort = values[0].0.sort;
        if let Some((other, place)) = values.iter().find(|(value, _)| !value.sort.is_like(sort)) {
            let error = Diagnostic::error(format!("this is {}, not {}", other.sort.describe(), sort.describe()));
            return Err(error.at(*place).help("give all branches one type").into());
        }
        self.joined(sort, conditions.into_iter().zip(values.into_iter().map(|(value, _)| value)), place)
    }

    /// The conditions exclude each other.
    fn one_of(
        &mut self,
        sort: Sort<'a>,
        scope: ScopeId,
        conditions: Vec<Condition>,
        values: impl Iterator<Item = &'a Expression>,
        place: &Place,
    ) -> Result<Value<'a>> {
        let values: Vec<_> = values.map(|value| self.expect(sort, scope, value)).try_collect()?;
        self.joined(sort, conditions.into_iter().zip(values), place)
    }

    fn joined(
        &mut self,
        sort: Sort<'a>,
        branches: impl Iterator<Item = (Condition, Value<'a>)>,
        place: &Place,
    ) -> Result<Value<'a>> {
        let mut cases = Vec::new();
        for (condition, value) in branches {
            for (inner, value) in value.cases {
                cases.push((self.copy(&condition, place)? & inner, value));
            }
        }
        Ok(Value::by_cases(sort, cases))
    }

    fn switch(
        &mut self,
        scope: ScopeId,
        subject: &'a Expression,
        cases: &'a [(Option<Expression>, Expression)],
    ) -> Result<Value<'a>> {
        let automaton = match &subject.form {
            Form::Own => Some(scope),
            Form::Name(name) => match self.scopes.find(scope, name, "name")?.symbol {
                Symbol::Component(component) => Some(component),
                _ => None,
            },
            _ => None,
        };

        let mut conditions = Vec::new();
        for (case, _) in cases {
            conditions.push(match (case, automaton) {
                (None, _) => true.into(),
                (Some(case), Some(automaton)) => self.location_case(automaton, case)?,
                (Some(case), None) => {
                    let left = self.value(scope, subject)?;
                    let right = self.expect(left.sort, scope, case)?;
                    self.combine(Operator::Equal, &left, &right, &case.place)?.cases.remove(0).1
                }
            });
        }

        // The cases leave nothing out, so the last needs no test.
        conditions.pop();
        conditions.push(true.into());
        self.first_of(scope, conditions, cases.iter().map(|(_, value)| value), &subject.place)
    }

    fn location_case(&self, automaton: ScopeId, case: &Expression) -> Result<Condition> {
        let symbol = if let Form::Name(name) = &case.form {
            self.scopes[automaton].symbols.get(name.text.as_str())
        } else {
            None
        };
        let Some(&Symbol::Location(location)) = symbol else {
            return Err(Diagnostic::error("this is no location of that automaton")
                .at(&case.place)
                .help("name one")
                .into());
        };
        Ok(self.is_at(automaton, location, &case.place))
    }

    fn binary(
        &mut self,
        scope: ScopeId,
        operator: Operator,
        [left, right]: &'a [Expression; 2],
        place: &Place,
    ) -> Result<Value<'a>> {
        let left = match operator {
            Operator::Equal | Operator::Unequal => self.value(scope, left)?,
            _ => self.expect(Sort::Number(None), scope, left)?,
        };
        let right = self.expect(left.sort, scope, right)?;
        self.combine(operator, &left, &right, place)
    }

    pub fn combine(
        &mut self,
        operator: Operator,
        left: &Value<'a>,
        right: &Value<'a>,
        place: &Place,
    ) -> Result<Value<'a>> {
        let mut cases = Vec::new();
        for ((one, first), (other, second)) in left.cases.iter().cartesian_product(&right.cases) {
            let condition = self.copy(one, place)? & self.copy(other, place)?;
            let sides = [self.copy(first, place)?, self.copy(second, place)?];
            cases.push((condition, self.operation(operator, left.sort, sides, place)?));
        }
        Ok(Value::by_cases(if operator.is_comparison() { Sort::Truth } else { Sort::Number(None) }, cases))
    }

    /// Works out what is constant.
    fn operation(&self, operator: Operator, sort: Sort, sides: [Condition; 2], place: &Place) -> Result<Condition> {
        let is_literal = |atom: &Atom| matches!(sort, Sort::Names(names) if names.iter().any(|name| self.literal(name) == atom.name));
        let wants_equal = operator == Operator::Equal;
        Ok(match sides {
            [Condition::Number(left), Condition::Number(right)] => {
                let number = computed(operator.apply(left, right), place)?;
                if operator.is_comparison() { Condition::Bool(number != 0) } else { Condition::Number(number) }
            }
            [Condition::Bool(level), other] | [other, Condition::Bool(level)] => {
                if level == wants_equal {
                    other
                } else {
                    !other
                }
            }
            [Condition::Leaf(left), Condition::Leaf(right)] if is_literal(&left) && is_literal(&right) => {
                Condition::Bool((left.name == right.name) == wants_equal)
            }
            [left, right] => Condition::binary(operator, left, right),
        })
    }

    /// Of the standard library, the functions over whole numbers.
    fn call(&mut self, scope: ScopeId, function: &Name, arguments: &'a [Expression]) -> Result<Value<'a>> {
        let (number, place) = (Sort::Number(None), &function.place);
        let zero = Value::plain(number, 0);
        let (operator, left, right) = match (function.place.text(), arguments) {
            ("pow", [base, power]) => {
                let (base, power) = (self.number(scope, base)?, u32::try_from(self.number(scope, power)?).ok());
                return Ok(Value::plain(number, computed(power.and_then(|power| base.checked_pow(power)), place)?));
            }
            ("abs", [value]) => {
                let value = self.expect(number, scope, value)?;
                (Operator::AtLeast, self.combine(Operator::Minus, &zero, &value, place)?, value)
            }
            (name @ ("min" | "max"), [left, right]) => {
                let operator = if name == "min" { Operator::AtMost } else { Operator::AtLeast };
                (operator, self.expect(number, scope, left)?, self.expect(number, scope, right)?)
            }
            _ => return Err(refusal(&format!("the function `{}`", function.text), place).into()),
        };

        let takes_left = self.combine(operator, &left, &right, place)?.cases.remove(0).1;
        self.joined(number, [(takes_left.clone(), left), (!takes_left, right)].into_iter(), place)
    }
}

fn computed(number: Option<i64>, place: &Place) -> Result<i64> {
    match number {
        Some(number) if number.unsigned_abs() <= DATA_MAGNITUDE as u64 => Ok(number),
        Some(_) => Err(too_large(DATA_MAGNITUDE, place).into()),
        None => Err(Diagnostic::error("this divides by zero, or overflows").at(place).help("correct it").into()),
    }
}
