//! Identifiers that are legal and distinct in Verilog, VHDL, C++, VCD and a Makefile at once.

use itertools::Itertools;

use super::keywords;
use crate::model::UniqueNames;

/// Verilator replaces names of more than 127 characters with hashes, and ours are joined in pairs.
const MAX_LENGTH: usize = 48;

/// The text in printable ASCII: `Förder` is `Forder`, `пуск` is `pusk`.
pub fn ascii(text: &str) -> String {
    deunicode::deunicode_with_tofu(text, "?").replace(|c: char| c.is_ascii_control(), " ")
}

/// Letters and digits with single underscores between them. It may start with a digit.
pub fn identifier(name: &str) -> String {
    let text = ascii(name);
    // The edges of a signal, `go+` and `go-`, must not both become `go`.
    let text =
        match text.strip_suffix('+').map(|stem| (stem, "rise")).or(text.strip_suffix('-').map(|stem| (stem, "fall"))) {
            Some((stem, edge)) => format!("{stem}_{edge}"),
            None => text,
        };
    let mut joined = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty()).join("_");
    joined.truncate(MAX_LENGTH);
    let trimmed = joined.trim_end_matches('_');
    if trimmed.is_empty() { "x" } else { trimmed }.to_owned()
}

/// Whether a port, after its prefix, spells the model's name unchanged.
pub fn shows_name(port: &str, name: &str) -> bool {
    port.split_once('_').is_some_and(|(_, rest)| rest == name)
}

/// The identifiers of one scope, distinct whatever their letter case.
pub struct Namespace(UniqueNames);

impl Namespace {
    /// For names whose prefix already keeps them clear of keywords.
    pub fn empty() -> Self {
        Self(UniqueNames::ignoring_case())
    }

    pub fn with_keywords() -> Self {
        let mut namespace = Self::empty();
        keywords::all().for_each(|word| _ = namespace.reserve(word));
        namespace
    }

    pub fn reserve(&mut self, name: &str) -> bool {
        self.0.reserve(name)
    }

    pub fn claim(&mut self, wanted: &str) -> String {
        self.0.claim(wanted)
    }

    /// An identifier for each name. Those that need no change choose first, so that
    /// `go_now` stays `go_now` even if `"go now"` is declared before it.
    pub fn claim_all<'a>(
        &mut self,
        names: impl Iterator<Item = &'a str>,
        shape: impl Fn(&str) -> String,
    ) -> Vec<String> {
        let first_pass = names.map(|name| {
            let plain = identifier(name);
            let wanted = shape(&plain);
            (plain == name && self.reserve(&wanted), wanted)
        });
        let first_pass = first_pass.collect_vec();
        first_pass
            .into_iter()
            .map(|(is_settled, wanted)| if is_settled { wanted } else { self.claim(&wanted) })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_have_no_stray_underscores() {
        let names = ["a__b", "_a", "a_", "go now", "Förder.an", "пуск", "<>", "go+", "go-", "1a"];
        assert_eq!(
            names.map(identifier),
            ["a_b", "a", "a", "go_now", "Forder_an", "pusk", "x", "go_rise", "go_fall", "1a"]
        );
        assert_eq!(identifier(&"abc_".repeat(40)).len(), MAX_LENGTH - 1);
    }

    #[test]
    fn legal_names_keep_their_spelling_and_case_does_not_tell_names_apart() {
        let names = ["go now", "go_now", "Start", "start", "start_2"];
        let claimed = Namespace::empty().claim_all(names.into_iter(), |name| format!("ev_{name}"));
        assert_eq!(claimed, ["ev_go_now_2", "ev_go_now", "ev_Start", "ev_start_3", "ev_start_2"]);
    }
}
