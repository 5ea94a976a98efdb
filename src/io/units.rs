//! Frequencies and times as people write them, in whole numbers so that no rounding depends on the machine.

/// `12.5 ms` in billionths of its unit, and the unit.
fn quantity(text: &str) -> Option<(u128, String)> {
    let (number, unit) = text.trim().split_at(text.trim().find(|c: char| !c.is_ascii_digit() && c != '.')?);
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let is_plain = (1..=12).contains(&whole.len()) && fraction.len() <= 9;
    let billionths = format!("{whole}{fraction:0<9}").parse().ok().filter(|_| is_plain)?;
    Some((billionths, unit.trim().replace(['µ', 'μ'], "u")))
}

const BILLION: u128 = 1_000_000_000;

pub fn hertz(text: &str) -> Option<u64> {
    let (billionths, unit) = quantity(text)?;
    let scale = [("hz", 1), ("khz", 1_000), ("mhz", 1_000_000)]
        .into_iter()
        .find(|(name, _)| unit.eq_ignore_ascii_case(name))?
        .1;
    u64::try_from(billionths * scale / BILLION).ok().filter(|hertz| (1..=1_000_000_000).contains(hertz))
}

/// A time, counted in the clocks of one frequency.
#[derive(Clone, Copy)]
pub struct Clocks {
    /// Per `BILLION * BILLION`.
    scaled: u128,
}

impl Clocks {
    /// `ticks` are understood only if their length is given.
    pub fn parse(text: &str, hertz: u64, tick: Option<u64>) -> Option<Self> {
        let (billionths, unit) = quantity(text)?;
        let in_nanoseconds = |nanoseconds: u128| nanoseconds * u128::from(hertz);
        let per_unit = match unit.as_str() {
            "ns" => in_nanoseconds(1),
            "us" => in_nanoseconds(1_000),
            "ms" => in_nanoseconds(1_000_000),
            "s" => in_nanoseconds(BILLION),
            "min" => in_nanoseconds(60 * BILLION),
            "clock" | "clocks" => BILLION,
            "tick" | "ticks" => BILLION * u128::from(tick?),
            _ => return None,
        };
        Some(Self { scaled: billionths.saturating_mul(per_unit) })
    }

    pub fn is_less_than_one(self) -> bool {
        self.scaled < BILLION * BILLION
    }

    /// In units of so many clocks, rounded up: a wait is never shorter than was asked.
    pub fn per(self, clocks: u64) -> u128 {
        self.scaled.div_ceil(BILLION * BILLION * u128::from(clocks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_become_clocks_exactly() {
        let clocks = |text| Clocks::parse(text, hertz("12 MHz").unwrap(), Some(7)).map(|time| time.per(1));
        assert_eq!(
            ["10 ms", "0.1s", "15 µs", "84 ns", "3 ticks", "1 clock", "2 min"].map(clocks),
            [120_000, 1_200_000, 180, 2, 21, 1, 1_440_000_000].map(Some)
        );
        assert_eq!(["10", "ms", "1,5 s", "-1 s", "1.2.3 s", "1 Ms"].map(clocks), [None; 6]);
    }
}
