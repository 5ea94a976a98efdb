//! TCT's text form (`.ads`). States and events are numbers; odd events are controllable.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::too_many_states;
use crate::diagnostic::{Diagnostic, Failure, Place, Result, Source};
use crate::limits::fixed::STATES_IN_A_FILE;
use crate::model::{AutomatonDraft, Control, Draft, EventDraft, Role, TICK_NAME};

/// What a TCT file cannot say about itself.
#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
pub struct Options {
    /// In TCT files, event 0 is `tick`
    #[arg(long)]
    pub tct_tick: bool,
    /// A TCT spec or supervisor blocks the events that it does not use, rather than ignoring them
    #[arg(long)]
    pub tct_block_absent: bool,
}

const HEADINGS: [&str; 5] = ["state size", "marker state", "vocal state", "transition", "forcible event"];

/// Which heading the line is. One variant writes `States` for `State`.
pub fn heading(line: &str) -> Option<usize> {
    let words = line.split_whitespace().take(2).join(" ").to_lowercase().replace("states size", "state size");
    HEADINGS.iter().position(|heading| words.starts_with(heading))
}

fn malformed(message: &str, place: &Place) -> Failure {
    Diagnostic::error(message).at(place).help("correct the file, or export it again from TCT").into()
}

pub fn read(source: &Arc<Source>, stem: &str, options: Options, draft: &mut Draft) -> Result<()> {
    let mut sections: [Option<Vec<Place>>; 5] = Default::default();
    let (mut name, mut current) = (None, None);
    for (start, line) in
        source.lines().filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
    {
        let place = |text: &str| {
            let from = start + (text.as_ptr() as usize - line.as_ptr() as usize);
            source.place(from..from + text.len())
        };
        // Before the first heading stands the name, which may be any word.
        let body = match heading(line).filter(|&section| section == 0 || current.is_some()) {
            Some(section) => {
                current = Some(section);
                line.rsplit_once(':').map_or("", |(_, rest)| rest)
            }
            None => line,
        };
        match current {
            Some(section) => sections[section]
                .get_or_insert_default()
                .extend(body.split('#').next().unwrap_or_default().split_whitespace().map(place)),
            None => _ = name.get_or_insert(place(line.trim())),
        }
    }
    let opening = name.clone().unwrap_or(source.place(0..0));
    let [Some(size), Some(markers), vocal, Some(transitions), forcible] = sections else {
        return Err(malformed(
            "a TCT file needs the sections `State size`, `Marker states` and `Transitions`",
            &opening,
        ));
    };
    let number = |word: &Place| word.text().parse::<usize>().map_err(|_| malformed("expected a number", word));
    let [size] = &size[..] else {
        return Err(malformed("expected one number after `State size`", size.last().unwrap_or(&opening)));
    };
    let count = number(size)?;
    if count > STATES_IN_A_FILE {
        return Err(too_many_states(size));
    }
    let state = |word: &Place| {
        number(word).and_then(|state| {
            if state < count { Ok(state) } else { Err(malformed("this state is beyond `State size`", word)) }
        })
    };
    let mut automaton = AutomatonDraft::new(name.as_ref().map_or(stem, Place::text), Role::Supervisor, opening);
    automaton.blocks_absent_events = options.tct_block_absent;
    (0..count).for_each(|state| _ = automaton.new_state(&state.to_string()));
    if count > 0 {
        automaton.set_initial(0, size.clone());
    }
    for word in &markers {
        if word.text() == "*" { automaton.mark_all() } else { automaton.states[state(word)?].marked = true }
    }
    let mut used = std::collections::BTreeMap::new();
    for triple in transitions.chunks(3) {
        let [from, label, to] = triple else {
            return Err(malformed("a transition needs a source, an event and a target", &triple[0]));
        };
        let event = number(label)?;
        let name = if event == 0 && options.tct_tick { TICK_NAME.to_owned() } else { event.to_string() };
        let own = automaton.event(&name, label);
        automaton.transition(state(from)?, own, state(to)?, label.clone());
        used.entry(event).or_insert_with(|| EventDraft::new(&name, Control::firm(event % 2 == 1), label));
    }
    if let Some(word) = vocal.iter().flatten().next() {
        automaton.obstruct(
            Diagnostic::error("vocal states are not built")
                .at(word)
                .help("remove them: their outputs would have no ports"),
        );
    }
    if let Some(listed) = forcible.filter(|listed| !listed.is_empty()) {
        let forced: BTreeSet<usize> = listed.iter().map(number).try_collect()?;
        if !options.tct_tick {
            automaton.obstruct(
                Diagnostic::error("forcible events belong to a timed model")
                    .at(&listed[0])
                    .help("pass --tct-tick if event 0 is tick"),
            );
        } else if used.keys().any(|event| forced.contains(event) != (event % 2 == 1)) {
            automaton.obstruct(super::forcible_differs(&listed[0]));
        }
    }
    draft.events.extend(used.into_values());
    draft.automata.push(automaton);
    Ok(())
}
