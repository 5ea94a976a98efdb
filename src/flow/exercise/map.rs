//! `--map`: which of someone's ports stands for which of ours.

use std::fmt;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Result, suggest};
use crate::limits::fixed::SUBMITTED_PORT_BITS;
use crate::model::Bundle;

/// Our ports: the clock, the reset, the tick, the model's inputs, and then the outputs.
pub struct Ours {
    pub ports: Vec<Bundle>,
    pub input_count: usize,
    pub is_reset_low: bool,
}

impl Ours {
    pub const CLOCK: usize = 0;
    pub const RESET: usize = 1;
    pub const TICK: usize = 2;

    pub fn is_input(&self, bit: usize) -> bool {
        bit < self.ports[self.input_count - 1].bits.end
    }
}

/// One `OURS=THEIRS`.
pub struct Entry {
    /// The most significant first.
    pub bits: Vec<usize>,
    /// `None` says that they have no tick.
    pub theirs: Option<Theirs>,
    /// As the user wrote it.
    pub text: String,
}

#[derive(Clone)]
pub struct Theirs {
    pub name: String,
    /// From the left. Without any it is the whole port.
    pub indices: Option<(i32, i32)>,
    pub is_inverted: bool,
}

impl fmt::Display for Theirs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_inverted { "!" } else { "" }, self.name)?;
        match self.indices {
            Some((left, right)) if left == right => write!(f, "[{left}]"),
            Some((left, right)) => write!(f, "[{left}:{right}]"),
            None => Ok(()),
        }
    }
}

pub fn parse(texts: &[String], ours: &Ours) -> Result<Vec<Entry>> {
    let texts = texts.iter().map(|text| text.split_whitespace().join(""));
    texts.filter(|text| !text.is_empty()).map(|text| entry(text, ours)).collect()
}

fn entry(text: String, ours: &Ours) -> Result<Entry> {
    let malformed = || {
        let error = Diagnostic::error(format!("--map cannot read `{text}`"));
        error.help(
            "put our port on the left and theirs on the right: `clk=clock`, `rst=!reset_n`, `in_N=coin[0]`, `tick=1`",
        )
    };
    let (left, right) = text.split_once('=').ok_or_else(malformed)?;
    let left = signal(left).filter(|left| !left.is_inverted).ok_or_else(malformed)?;

    // The reset may be named in either polarity, whichever the folder has.
    let is_reset = ["rst", "rst_n"].contains(&left.name.as_str());
    let is_flipped = is_reset && (left.name == "rst_n") != ours.is_reset_low;
    let bits = if is_reset { vec![Ours::RESET] } else { our_bits(&left, ours)? };

    if right == "1" && bits == [Ours::TICK] {
        return Ok(Entry { bits, theirs: None, text });
    }
    let mut theirs = signal(right).ok_or_else(malformed)?;
    theirs.is_inverted ^= is_flipped;
    Ok(Entry { bits, theirs: Some(theirs), text })
}

/// `name`, `!name`, `name[3]`, `name(3)` or `name[3:0]`.
fn signal(text: &str) -> Option<Theirs> {
    let plain = text.strip_prefix(['!', '~']).unwrap_or(text);
    let (name, indices) = match plain.split_once(['[', '(']) {
        Some((name, rest)) => {
            let inside = rest.strip_suffix([']', ')'])?;
            let (left, right) = inside.split_once(':').unwrap_or((inside, inside));
            let index = |text: &str| text.parse::<u16>().ok().filter(|&index| usize::from(index) < SUBMITTED_PORT_BITS);
            (name, Some((index(left)?.into(), index(right)?.into())))
        }
        None => (plain, None),
    };

    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_name.then(|| Theirs { name: name.to_owned(), indices, is_inverted: plain.len() < text.len() })
}

fn our_bits(left: &Theirs, ours: &Ours) -> Result<Vec<usize>> {
    let Some(port) = ours.ports.iter().find(|port| port.name.eq_ignore_ascii_case(&left.name)) else {
        let names = || ours.ports.iter().map(|port| port.name.as_str());
        let help = suggest(&left.name, names(), &format!("put one of these on the left: {}", names().join(", ")));
        return Err(Diagnostic::error(format!("in --map, `{}` is no port of the model", left.name)).help(help).into());
    };

    let Some((high, low)) = left.indices else { return Ok(port.bits.clone().collect()) };
    if high < low || high as usize >= port.width() {
        let error = Diagnostic::error(format!("in --map, `{left}` is no part of `{}`", port.name));
        return Err(error.help(format!("its bits are [{}:0]", port.width() - 1)).into());
    }
    Ok((low..=high).rev().map(|index| port.bits.end - 1 - index as usize).collect())
}
