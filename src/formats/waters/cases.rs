//! Our terms have no choice in them. So an expression with `\ite`, `\min`, `\max` or a free next value is read once for
//! each way in which those can turn out.

use super::expression::Understood;
use crate::diagnostic::Diagnostic;
use crate::formats::xml::Element;
use crate::limits::fixed::CASES;
use crate::model::extended::Term;

/// The choices of one reading.
#[derive(Default)]
pub struct Case {
    /// Each choice that is made, with the number of options.
    choices: Vec<(u64, u64)>,
    /// How many of them the reading has come to.
    reached: usize,
    /// What must hold for these choices to be the right ones.
    pub conditions: Vec<Term>,
}

impl Case {
    /// A number below `options`.
    pub fn choose(&mut self, options: u64) -> u64 {
        if self.reached == self.choices.len() {
            self.choices.push((0, options));
        }
        self.reached += 1;
        self.choices[self.reached - 1].0
    }

    /// Whether the condition holds in this case.
    pub fn holds(&mut self, condition: Term) -> bool {
        if let Ok(truth) = condition.holds(&|_| Err("it is not constant")) {
            return truth;
        }
        let truth = self.choose(2) == 0;
        self.conditions.push(if truth { condition } else { Term::Not(Box::new(condition)) });
        truth
    }

    /// Returns false after the last case.
    fn advance(&mut self) -> bool {
        while let Some((choice, options)) = self.choices.pop() {
            if choice + 1 < options {
                self.choices.push((choice + 1, options));
                self.reached = 0;
                return true;
            }
        }
        false
    }
}

/// What `read` gives in each case, after the conditions for that case.
pub fn all_cases<T>(at: Element, mut read: impl FnMut(&mut Case) -> Understood<T>) -> Understood<Vec<(Vec<Term>, T)>> {
    let (mut case, mut results) = (Case::default(), Vec::new());
    while results.len() < CASES {
        let result = read(&mut case)?;
        results.push((std::mem::take(&mut case.conditions), result));
        if !case.advance() {
            return Ok(results);
        }
    }
    let error = Diagnostic::limit(format!("its functions and next values make more cases than the limit of {CASES}"));
    Err(error.at(&at.place()).help("model the same with fewer of them"))
}
