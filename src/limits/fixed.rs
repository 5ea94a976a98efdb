//! The limits that no option raises. Passing one is a [`Diagnostic::limit`](crate::diagnostic::Diagnostic::limit).

/// Each limit comes with the words of its row in the manual's table, where a test looks for it.
macro_rules! limits {
    ($($(#[$comment:meta])* $name:ident = $value:literal, $row:literal;)*) => {
        $($(#[$comment])* pub const $name: usize = $value;)*

        #[cfg(test)]
        const ROWS: &[(&str, usize)] = &[$(($row, $name)),*];
    };
}

limits! {
    FILE_MEBIBYTES = 256, "MiB of an input file";
    STATES_IN_A_FILE = 10_000_000, "states of an automaton in a file";
    INCLUDE_DEPTH = 32, "nested includes, or module instances";
    NESTING = 500, "nested XML elements or Lua tables";
    CONDITION_DEPTH = 100, "nested brackets of a condition in a CIF or Digital file";
    NUMBER = 4_294_967_295, "a number in a `.sup` file";
    EXPANSION = 500_000, "elements that loops, instances and definitions write out";
    VARIABLE_VALUES = 1_000_000, "values of a variable in a `.wmod` file";
    /// The difference of two such numbers still fits a VHDL `natural`.
    DATA_MAGNITUDE = 1_073_741_823, "size of a number in a variable's range or an expression";
    CASES = 1_024, "cases that the functions and primed variables of a `.wmod` edge make";
    EXPRESSION_PARTS = 200, "names, numbers and signs, or nested brackets, of an expression over variables";
    DEFINITION_DEPTH = 2_000, "definitions that use each other in a chain";
    UNFOLDED_DEFINITION = 10_000, "unfolding: names in a definition, with those that it uses written out";
    DATA_RULES = 2_000, "transitions of an `fsm` with data; past that it is unfolded";
    UNFOLDED_CELLS = 1_000_000, "unfolding: states × automata and variables";
    UNFOLDED_TRANSITIONS = 2_000_000, "unfolding: transitions tried";
    SIGNALS = 2_000, "signals";
    VECTOR_BITS = 30, "bits of a vector port, each of which counts as a signal";
    ELEMENT_SIGNALS = 12, "signals of an `element` or a `constraint`";
    KISS2_BITS = 1_000, "inputs, or outputs, of a KISS2 table";
    KISS2_LISTED = 2_000_000, "states × input vectors of a chart or a reactive controller that is written as KISS2";
    KISS2_ROWS = 1_000_000, "rows of a KISS2 table that `convert` writes";
    SVG_NODES = 150, "nodes of an SVG diagram; it may have twice as many arrows";

    /// A testbench reads a cycle's inputs as one word, and Verilator reads no word of 8,192 bits.
    EVENTS = 8_000, "events of a design";
    MACHINE_STATES = 1_000_000, "states of a machine";
    MACHINE_TRANSITIONS = 5_000_000, "transitions of a machine";
    /// A one-hot machine's manifest grows with the square of this.
    REGISTER_BITS = 4_096, "bits of a state register, and so states of a one-hot machine";
    SYMBOLIC_BITS = 32_000, "bits that the states of all automata take, in a symbolic search";
    TIMED_GUARD_NODES = 262_144, "decision-diagram nodes of a timed guard; 512 times that for a supervisor";
    GUARD_NODES = 100_000, "decision-diagram nodes of a guard in an `fsm`";
    FSM_CASES = 2_000_000, "values of vectors and of expressions over them that unfolding an `fsm` tries";
    SIGNAL_STEPS = 500_000, "steps of a controller over signals";
    SCAN_READINGS = 4_096, "ways in which inputs change in one MIMO scan cycle";

    GAME_EVENTS = 128, "events of plants and specs that depend on each other, for a sampled-data controller";
    PERIOD_STATES = 200_000, "states within one period of such a controller, or ends of it";

    COURSE_NODES = 100_000, "states of a plant or an interlock, each with the levels of its signals";
    TRACKED_NODES = 1_000, "the same, if the hardware has to remember which it is in";

    CHART_STEPS = 2_000, "steps of a chart";
    CHART_WIRES = 200_000, "wires of a chart's search for stability";
    CHART_WORK = 10_000_000, "decision-diagram nodes that one search through a part of a chart makes";
    CHART_STATES = 300_000, "states of a chart's intersection with its supervisor";
    CHART_TRANSIENT = 10_000, "situations that a chart passes on its way to a stable one";

    NET_SIZE = 8_000, "places, transitions or flip-flops of a net";
    /// The largest 16-bit count marks an overflow.
    TOKENS = 65_534, "tokens in a place, or on an arc";
    /// No option changes it, because the counters' widths depend on whether the markings were listed.
    MARKINGS = 200_000, "markings that are listed; fewer past 500 places";
    FIRINGS = 100_000, "firings in one cycle of `sim --mechanism`";

    /// A VHDL `natural` holds no more.
    WRAPPER_COUNT = 2_147_483_647, "clocks or ticks that a counter of the wrapper counts";
    EVENTS_IN_TURN = 64, "fired events that are served in turn";
    QUEUE_SLOTS = 64, "slots of the wrapper's queue";
    WALK_TICKS = 10_000_000, "ticks of a walk";
    TRACE_BITS = 1_048_576, "bits of a signal in a trace";
    /// Each is a wire and a cover point.
    CHECKED_STEPS = 50_000, "steps of a design with `--assertions`";

    SUBMITTED_FILES = 200, "files of a solution for `mark` or `--dut`";
    SUBMITTED_MEBIBYTES = 64, "MiB of those files";
    SUBMITTED_PORT_BITS = 1_024, "bits of one of its ports";
    CONFINED_MEMORY_MEBIBYTES = 4_096, "MiB of memory for a tool that runs it";
    CONFINED_FILE_MEBIBYTES = 128, "MiB that such a tool may print, or write to one file";
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    #[test]
    fn the_manual_lists_each_limit() {
        let manual = include_str!("../../docs/limits.md");
        for (what, value) in super::ROWS {
            let digits = value.to_string().into_bytes();
            let grouped = digits.rchunks(3).rev().map(String::from_utf8_lossy).join(",");
            let row = format!("| {what} | {grouped} |");
            assert!(manual.contains(&row), "docs/limits.md lacks {row}");
        }
    }
}
