//! Writes a network as CIF. It has no groups, so a dot in a name becomes an underscore.

use std::io::{Result, Write};

use indexmap::IndexMap;
use itertools::Itertools;

use crate::expr::Operator;
use crate::model::data::Purpose;
use crate::model::network::{Cell, Leaf, Member, Move, Network, Test, Values};
use crate::model::{EventId, Role, UniqueNames};

const KEYWORDS: &str = "abs acos acosh alg alphabet and any asin asinh atan atanh attr automaton bernoulli beta binomial bool \
    break case cbrt ceil const constant cont continue controllable cos cosh def del der dict disables disc dist div do edge elif \
    else empty end enum equation erlang event exp exponential false file floor fmt for func gamma geometric goto group id if \
    import in initial input int invariant list ln location log lognormal marked max min mod monitor namespace needs normal not \
    now or plant poisson pop post pow pre print printfile random real requirement return round sample scale self set sign sin \
    sinh size sqrt string sub supervisor svgcopy svgfile svgin svgmove svgout switch tan tanh tau text time to triangle true \
    tuple type uncontrollable uniform urgent value void weibull when while";

struct Writer<'a> {
    network: &'a Network,
    events: Vec<String>,
    members: Vec<String>,
    definitions: Vec<String>,
    /// For each list of names, its type and its literals.
    enums: IndexMap<&'a [String], (String, Vec<String>)>,
    cells: Vec<Home>,
}

/// Where a cell is declared. In CIF only its own automaton can assign a variable.
enum Home {
    /// A member, and its locations.
    States(usize, Vec<String>),
    Input(String),
    /// A member, and the variable's name there.
    Written(usize, String),
    /// An automaton of its own, which follows all that write it.
    Apart(String),
}

fn identifier(name: &str, taken: &mut UniqueNames) -> String {
    let plain: String =
        deunicode::deunicode(name).chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    let name =
        taken.claim(&if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("n{plain}") });
    if KEYWORDS.split_whitespace().contains(name.as_str()) { format!("${name}") } else { name }
}

fn kind(role: Role) -> &'static str {
    if role == Role::Spec { "requirement" } else { role.keyword() }
}

/// `comment` becomes the first line.
pub fn write(out: &mut dyn Write, network: &Network, comment: &str) -> Result<()> {
    let (writer, takers) = (Writer::new(network), network.takers());
    writeln!(out, "// {comment}\n")?;
    for event in
        (0..network.events.len()).map(EventId::new).filter(|&event| event != EventId::TICK || !takers[0].is_empty())
    {
        let control = if network.events.is_controllable(event) { "controllable" } else { "uncontrollable" };
        writeln!(out, "{control} {};", writer.events[event.index()])?;
    }
    writer.declarations(out)?;

    // An invariant cannot put an event into an alphabet.
    let has_automaton =
        |event: &EventId| takers[event.index()].iter().any(|&taker| !network.members[taker].is_statement);
    let (invariants, automata): (Vec<_>, Vec<_>) = network
        .members
        .iter()
        .enumerate()
        .partition(|(_, own)| own.is_statement && own.moves.keys().all(has_automaton));
    automata.into_iter().try_for_each(|(number, member)| writer.automaton(out, number, member))?;
    (0..network.cells.len()).try_for_each(|cell| writer.keeper(out, cell))?;

    writeln!(out)?;
    for (_, member) in invariants {
        for (event, moves) in &member.moves {
            let guard = Test::any(moves.iter().map(|own| own.guard.clone()));
            writeln!(
                out,
                "{} invariant {} needs {};",
                kind(member.role),
                writer.events[event.index()],
                writer.spell(&guard, None)
            )?;
        }
    }
    writer.claims(out)
}

impl<'a> Writer<'a> {
    fn new(network: &'a Network) -> Self {
        let taken = &mut UniqueNames::default();
        let events = (0..network.events.len())
            .map(|event| identifier(&network.events[EventId::new(event)].name, taken))
            .collect();
        let members = network.members.iter().map(|member| identifier(&member.name, taken)).collect();
        let definitions = network.definitions.iter().map(|(name, _)| identifier(name, taken)).collect();

        let mut enums = IndexMap::new();
        for cell in &network.cells {
            if let Values::Names(names) = &cell.values {
                let literals = |taken: &mut UniqueNames| names.iter().map(|name| identifier(name, taken)).collect();
                enums
                    .entry(&names[..])
                    .or_insert_with(|| (identifier(&format!("{}_type", cell.name), taken), literals(taken)));
            }
        }

        let mut writers = vec![Vec::new(); network.cells.len()];
        for (number, member) in network.members.iter().enumerate() {
            let updates = member.moves.values().flatten().flat_map(|own| &own.updates).map(|(cell, _)| *cell);
            updates.chain(member.cell).unique().for_each(|cell| writers[cell].push(number));
        }
        let variable = |(cell, writers): (&Cell, &Vec<usize>)| match (&cell.values, &writers[..]) {
            (Values::States(_), _) => Home::States(writers[0], Vec::new()),
            _ if cell.is_input => Home::Input(identifier(&cell.name, taken)),
            (_, &[writer]) => Home::Written(writer, identifier(&cell.name, taken)),
            _ => Home::Apart(identifier(&cell.name, taken)),
        };
        let mut cells = network.cells.iter().zip(&writers).map(variable).collect_vec();

        // A location would hide whatever else has its name.
        for (home, cell) in cells.iter_mut().zip(&network.cells) {
            if let (Home::States(_, locations), Values::States(states)) = (home, &cell.values) {
                let mut own = UniqueNames::default();
                let mut free = |state: &String| {
                    std::iter::repeat_with(|| identifier(state, &mut own))
                        .find(|name| !taken.has(name.trim_start_matches('$')))
                };
                locations.extend(states.iter().filter_map(&mut free));
            }
        }
        Self { network, events, members, definitions, enums, cells }
    }

    fn declarations(&self, out: &mut dyn Write) -> Result<()> {
        for (name, literals) in self.enums.values() {
            writeln!(out, "enum {name} = {};", literals.join(", "))?;
        }
        for (cell, home) in self.cells.iter().enumerate() {
            if let Home::Input(name) = home {
                writeln!(out, "input {} {name};", self.type_of(cell))?;
            }
        }
        for (name, (_, test)) in self.definitions.iter().zip(&self.network.definitions) {
            writeln!(out, "alg bool {name} = {};", self.spell(test, None))?;
        }
        Ok(())
    }

    fn type_of(&self, cell: usize) -> String {
        match &self.network.cells[cell].values {
            Values::Flag => "bool".to_owned(),
            Values::Range(low, high) => format!("int[{low}..{high}]"),
            Values::Names(names) | Values::States(names) => self.enums[&names[..]].0.clone(),
        }
    }

    fn variable(&self, out: &mut dyn Write, cell: usize, name: &str) -> Result<()> {
        let start =
            self.network.cells[cell].initial.map(|value| format!("= {}", self.spell(&Test::Number(value), Some(cell))));
        writeln!(out, "  disc {} {name} {};", self.type_of(cell), start.as_deref().unwrap_or("in any"))
    }

    fn automaton(&self, out: &mut dyn Write, number: usize, member: &Member) -> Result<()> {
        writeln!(out, "\n{} automaton {}:", kind(member.role), self.members[number])?;
        writeln!(out, "  alphabet {};", member.moves.keys().map(|event| &self.events[event.index()]).format(", "))?;
        for (cell, home) in self.cells.iter().enumerate() {
            match home {
                Home::Written(writer, name) if *writer == number => self.variable(out, cell, name)?,
                _ => {}
            }
        }

        let nameless = [String::new()];
        let locations = match member.cell.map(|cell| &self.cells[cell]) {
            Some(Home::States(_, locations)) => &locations[..],
            _ => &nameless,
        };
        let edges = member
            .moves
            .iter()
            .flat_map(|(&event, moves)| moves.iter().map(move |own| (own.source, (event, own))))
            .into_group_map();
        let marked: rustc_hash::FxHashSet<_> = states_in(&member.marked, locations.len()).into_iter().collect();
        for (state, name) in locations.iter().enumerate() {
            let is_initial = member
                .cell
                .and_then(|cell| self.network.cells[cell].initial)
                .is_none_or(|initial| initial == state as i64);
            let flags = [(is_initial, "initial;"), (marked.contains(&state), "marked;")]
                .into_iter()
                .filter(|flag| flag.0)
                .map(|flag| flag.1.to_owned());
            let own =
                edges.get(&state).into_iter().flatten().map(|&(event, own)| self.edge(member, event, own, locations));

            let lines = flags.chain(own).map(|line| format!("\n    {line}")).join("");
            writeln!(
                out,
                "  {}{}{lines}",
                format!("location {name}").trim_end(),
                if lines.is_empty() { ';' } else { ':' }
            )?;
        }
        writeln!(out, "end")
    }

    fn edge(&self, member: &Member, event: EventId, own: &Move, locations: &[String]) -> String {
        let mut text = format!("edge {}", self.events[event.index()]);
        let parts = if let Test::All(parts) = &own.guard { &parts[..] } else { std::slice::from_ref(&own.guard) };
        let guard = Test::all(
            parts
                .iter()
                .filter(|part| member.cell.is_none_or(|cell| **part != Test::is(cell, own.source as i64)))
                .cloned(),
        );
        if guard != Test::Bool(true) {
            text += &format!(" when {}", self.spell(&guard, None));
        }

        let (mut assignments, mut target) = (Vec::new(), String::new());
        for (cell, value) in &own.updates {
            match (&self.cells[*cell], value) {
                (Home::Written(_, name), _) => {
                    assignments.push(format!("{name} := {}", self.spell(value, Some(*cell))))
                }
                (Home::States(..), Test::Number(state)) => target = format!(" goto {}", locations[*state as usize]),
                _ => {}
            }
        }
        if !assignments.is_empty() {
            text += &format!(" do {}", assignments.join(", "));
        }
        text + &target + ";"
    }

    fn keeper(&self, out: &mut dyn Write, cell: usize) -> Result<()> {
        let Home::Apart(name) = &self.cells[cell] else { return Ok(()) };
        writeln!(out, "\nplant automaton {name}:\n  monitor;")?;
        self.variable(out, cell, "$value")?;
        writeln!(out, "  location:\n    initial;\n    marked;")?;

        for (event, moves) in self.network.members.iter().flat_map(|member| &member.moves) {
            for own in moves {
                for (_, value) in own.updates.iter().filter(|(written, _)| *written == cell) {
                    let (event, guard) = (&self.events[event.index()], self.spell(&own.guard, None));
                    writeln!(out, "    edge {event} when {guard} do $value := {};", self.spell(value, Some(cell)))?;
                }
            }
        }
        writeln!(out, "end")
    }

    fn claims(&self, out: &mut dyn Write) -> Result<()> {
        for member in self.network.members.iter().filter(|member| member.forbidden != Test::Bool(false)) {
            writeln!(out, "requirement invariant {};", self.spell(&!member.forbidden.clone(), None))?;
        }
        for claim in &self.network.claims {
            let keywords = match claim.purpose {
                Purpose::Marks => "marked",
                Purpose::Always => "requirement invariant",
                Purpose::Assumed => "plant invariant",
                Purpose::Starts => "initial",
            };
            writeln!(out, "{keywords} {};", self.spell(&claim.test, None))?;
        }
        Ok(())
    }

    /// A number is a value of the cell `beside`.
    fn spell(&self, test: &Test, beside: Option<usize>) -> String {
        let operand = |part: &Test, beside| match self.spell(part, beside) {
            text if text.contains([' ', '-']) => format!("({text})"),
            text => text,
        };
        let joined = |parts: &[Test], joint| parts.iter().map(|part| operand(part, None)).join(joint);

        match test {
            Test::Bool(level) => level.to_string(),
            Test::Number(number) => match beside.map(|cell| &self.network.cells[cell].values) {
                Some(Values::Names(names)) => self.enums[&names[..]].1[*number as usize].clone(),
                Some(Values::Flag) => (*number != 0).to_string(),
                _ => number.to_string(),
            },
            Test::Leaf(Leaf::Defined(number)) => self.definitions[*number].clone(),
            Test::Leaf(Leaf::Cell(cell)) => match &self.cells[*cell] {
                Home::Input(name) => name.clone(),
                Home::Written(member, name) => format!("{}.{name}", self.members[*member]),
                Home::Apart(name) => format!("{name}.$value"),
                Home::States(..) => unreachable!("an automaton is only asked whether it is in one state"),
            },
            Test::Not(inner) => format!("not {}", operand(inner, None)),
            Test::All(parts) => joined(parts, " and "),
            Test::Any(parts) => joined(parts, " or "),
            Test::Binary(operator, sides) => {
                let cell = if let Test::Leaf(Leaf::Cell(cell)) = sides[0] { Some(cell) } else { None };
                if let (Some(Home::States(member, locations)), Test::Number(state)) =
                    (cell.map(|cell| &self.cells[cell]), &sides[1])
                {
                    return format!("{}.{}", self.members[*member], locations[*state as usize]);
                }

                let symbol = match operator {
                    Operator::Equal => "=",
                    Operator::Divided => "div",
                    Operator::Modulo => "mod",
                    _ => operator.symbol(),
                };
                format!("{} {symbol} {}", operand(&sides[0], None), operand(&sides[1], cell))
            }
        }
    }
}

/// Those of an automaton with so many, for which a test of that automaton alone holds.
fn states_in(test: &Test, count: usize) -> Vec<usize> {
    match test {
        Test::Bool(true) => (0..count).collect(),
        Test::Any(parts) => parts.iter().flat_map(|part| states_in(part, count)).collect(),
        Test::Binary(_, sides) => vec![sides[1].evaluate(&|_| 0) as usize],
        _ => Vec::new(),
    }
}
