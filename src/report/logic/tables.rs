//! The state table and the excitation table.

use itertools::Itertools;
use serde::Serialize;

use super::functions::{Functions, Pin};
use crate::diagram::Algebra;
use crate::model::StateId;
use crate::rtl::Codes;
use crate::system::{Machine, System};

const MAX_ROWS: usize = 300;
const MAX_EXCITED_BITS: usize = 8;

/// The rows of one state: the cells that they share, and the rest of each.
#[derive(Serialize)]
pub struct StateRows {
    shared: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// The first states, if there are many.
pub fn state_table(machine: &Machine, design: &System, codes: &Codes) -> Vec<StateRows> {
    let (mut algebra, mut table, mut row_count) = (Algebra::new(machine, design), Vec::new(), 0);
    let has_mealy_column = design.has_mealy_outputs();
    for (number, state) in machine.states.iter().enumerate() {
        let mut rows = Vec::new();
        for case in algebra.cases(state) {
            let [name, code] = match case.target {
                Some(target) => [machine.state(target).name.clone(), codes.of(target).to_owned()],
                None => ["open".to_owned(), "X".repeat(codes.width())],
            };
            let mealy = has_mealy_column.then(|| case.outputs.join(", "));
            rows.push([algebra.condition(&case.inputs), name, code].into_iter().chain(mealy).collect());
        }

        row_count += rows.len().max(1);
        let high = state.high.iter().map(|&output| &design.outputs[output].name).join(", ");
        table.push(StateRows {
            shared: vec![state.name.clone(), codes.of(StateId::new(number)).to_owned(), high],
            rows,
        });
        if row_count >= MAX_ROWS {
            break;
        }
    }
    table
}

/// Each row has a condition, the next code, the D pins, the T pins, and J and K for each bit. `None` if it is too large.
pub fn excitation_table(machine: &Machine, design: &System, functions: &Functions) -> Option<Vec<StateRows>> {
    let row_count: usize = functions.behaviours.iter().map(|state| state.moves.len()).sum();
    let (codes, bits) = (functions.codes, 0..functions.codes.width());
    if row_count > MAX_ROWS || bits.len() > MAX_EXCITED_BITS {
        return None;
    }

    let (mut algebra, mut table) = (Algebra::new(machine, design), Vec::new());
    for (number, behaviour) in functions.behaviours.iter().enumerate() {
        let state = StateId::new(number);
        let moves = behaviour.moves.iter().map(|(target, inputs)| (Some(*target), inputs));
        let open = (!behaviour.open.is_false()).then_some((None, &behaviour.open));

        let mut rows = Vec::new();
        for (target, inputs) in moves.chain(open) {
            let level = |pin: Pin, bit: usize| {
                let level =
                    target.and_then(|target| pin.excitation(functions.bit(state, bit), functions.bit(target, bit)));
                level.map_or('X', |is_high| if is_high { '1' } else { '0' })
            };
            let word = |pin| bits.clone().map(|bit| level(pin, bit)).collect::<String>();

            let mut row = vec![algebra.condition(inputs), word(Pin::D), word(Pin::D), word(Pin::T)];
            row.extend(bits.clone().map(|bit| format!("{}{}", level(Pin::J, bit), level(Pin::K, bit))));
            rows.push(row);
        }
        table.push(StateRows { shared: vec![machine.state(state).name.clone(), codes.of(state).to_owned()], rows });
    }
    Some(table)
}
