//! Equations for one-hot codes, in which a function is a sum over the states.

use itertools::Itertools;

use super::logic::cheapest;
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Expr, Interval, Minimizer};

/// Synthesis keeps much of an equation's structure, and none is best for all machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// States that can share a condition are summed first.
    Grouped,
    /// One sum of products over states and inputs, factored as a whole.
    Factored,
    /// The same, with only the inputs that are specified: its products recur in other functions.
    Exact,
}

impl Form {
    pub const ALL: [Self; 3] = [Self::Grouped, Self::Factored, Self::Exact];
}

/// A sum over groups of states that can share one condition on the inputs. `bits` has each state's variable.
fn grouped_sum(by_state: impl Iterator<Item = Interval>, bits: &[usize], minimizer: &mut Minimizer) -> Expr {
    let mut groups: Vec<(Interval, Vec<usize>)> = Vec::new();
    let size = |function: &Interval| {
        minimizer.short(&function.must, &function.may).map_or(usize::MAX, |expr| expr.literal_count())
    };
    let present = by_state.zip(bits).filter(|(own, _)| !own.must.is_false());
    for (own, &bit) in present.sorted_by_key(|(own, _)| !own.may.is_true()) {
        // A state joins a group only if that makes neither condition harder.
        let host = groups.iter_mut().find(|(group, _)| {
            let both = group.and(&own);
            both.is_possible() && (*group == own || size(&both) <= size(group).max(size(&own)))
        });
        match host {
            Some((group, members)) => {
                *group = group.and(&own);
                members.push(bit);
            }
            None => groups.push((own, vec![bit])),
        }
    }
    Expr::or(groups.into_iter().map(|(group, bits)| {
        Expr::and([Expr::or(bits.into_iter().map(|bit| Expr::input(bit, true))), cheapest(group, minimizer)])
    }))
}

fn grouped(by_state: &[Interval], bits: &[usize], minimizer: &mut Minimizer) -> Expr {
    let direct = grouped_sum(by_state.iter().cloned(), bits, minimizer);
    // Exactly one bit is set, so a function that is mostly high is shorter by way of where it is low.
    let is_mostly_high = 2 * by_state.iter().filter(|own| own.may.is_true()).count() > by_state.len();
    let lows = by_state.iter().map(|own| Interval { must: own.may.not(), may: own.must.not() });
    let negated = is_mostly_high.then(|| grouped_sum(lows, bits, minimizer).negated());
    negated.filter(|negated| negated.literal_count() < direct.literal_count()).unwrap_or(direct)
}

/// `None` if some condition has no short cover.
fn factored(by_state: &[Interval], bits: &[usize], is_exact: bool, minimizer: &Minimizer) -> Option<Expr> {
    let parts = bits.iter().zip(by_state);
    minimizer.gated_sum(
        parts.map(|(&bit, Interval { must, may })| (bit, must, if is_exact && !may.is_true() { must } else { may })),
    )
}

/// The state bits and the outputs, and then the terms that they use.
pub fn derive(rows: &[Behaviour], codes: &Codes, form: Form) -> (Vec<Expr>, Vec<Expr>) {
    let inputs = (codes.width()..codes.width() + usize::from(rows[0].open.num_vars())).collect_vec();
    let (mut minimizer, functions) =
        (Minimizer::new(&inputs), rows.iter().map(|row| row.functions(codes)).collect_vec());
    let bits = (0..rows.len()).filter_map(|state| codes.of(StateId::new(state)).find('1')).collect_vec();
    let exprs = (0..functions[0].len()).map(|function| {
        let by_state = functions.iter().map(|own| own[function].clone()).collect_vec();
        let whole = (form != Form::Grouped).then(|| factored(&by_state, &bits, form == Form::Exact, &minimizer));
        whole.flatten().unwrap_or_else(|| grouped(&by_state, &bits, &mut minimizer))
    });
    (exprs.collect(), minimizer.terms)
}
