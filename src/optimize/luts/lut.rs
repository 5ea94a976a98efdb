//! One look-up table.

pub const LUT_INPUTS: usize = 4;
/// For each input, the rows of a table in which it is high.
pub const COLUMNS: [u16; LUT_INPUTS] = [0xaaaa, 0xcccc, 0xf0f0, 0xff00];

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lut {
    signals: [usize; LUT_INPUTS],
    count: u8,
    /// Bit `k` is the level where the inputs have the bits of `k`, the first being the lowest. Missing inputs change nothing.
    pub table: u16,
}

impl Lut {
    pub fn new(inputs: &[usize], level: impl Fn(usize) -> bool) -> Self {
        let rows = 1 << inputs.len();
        Self::with_table(inputs, (0..1 << LUT_INPUTS).map(|row| u16::from(level(row % rows)) << row).sum())
    }

    pub fn with_table(inputs: &[usize], table: u16) -> Self {
        let mut signals = [0; LUT_INPUTS];
        signals[..inputs.len()].copy_from_slice(inputs);
        Self { signals, count: inputs.len() as u8, table }
    }

    pub fn wire(input: usize) -> Self {
        Self::with_table(&[input], COLUMNS[0])
    }

    pub fn inputs(&self) -> &[usize] {
        &self.signals[..self.count.into()]
    }

    pub fn with_inputs(mut self, replaced: impl Fn(usize) -> usize) -> Self {
        self.signals[..self.count.into()].iter_mut().for_each(|input| *input = replaced(*input));
        self
    }

    pub fn level(&self, row: usize) -> bool {
        self.table >> row & 1 == 1
    }

    /// A constant or a wire takes no cell.
    pub fn is_free(&self) -> bool {
        self.count == 0 || (self.count == 1 && self.table == COLUMNS[0])
    }

    /// For 64 patterns in each word.
    pub fn evaluate<'a>(&self, value: impl Fn(usize) -> &'a [u64], out: &mut [u64]) {
        let mask = |row: usize| if self.level(row) { u64::MAX } else { 0 };
        let select = |by: u64, low: u64, high: u64| low ^ (by & (low ^ high));
        if self.count == 0 {
            return out.fill(mask(0));
        }

        let masks: [u64; 16] = std::array::from_fn(mask);
        let [a, b, c, d] = self.signals.map(value);
        for (out, a, b, c, d) in itertools::izip!(out, a, b, c, d) {
            let by_a: [u64; 8] = std::array::from_fn(|row| select(*a, masks[2 * row], masks[2 * row + 1]));
            let by_b: [u64; 4] = std::array::from_fn(|row| select(*b, by_a[2 * row], by_a[2 * row + 1]));
            *out = select(*d, select(*c, by_b[0], by_b[1]), select(*c, by_b[2], by_b[3]));
        }
    }

    /// Products that together are true exactly where the table has this level. Each is the inputs that it tests, a bit
    /// each, and the row whose levels they must have.
    pub fn cubes(&self, level: bool) -> Vec<(usize, usize)> {
        let rows_of = |tested: usize, row: usize| {
            let tests = (0..LUT_INPUTS).filter(|input| tested >> input & 1 == 1);
            tests.fold(u16::MAX, |rows, input| {
                rows & if row >> input & 1 == 1 { COLUMNS[input] } else { !COLUMNS[input] }
            })
        };

        let wanted = if level { self.table } else { !self.table };
        let (mut cubes, mut left) = (Vec::new(), wanted);
        while left != 0 {
            let (row, mut tested) = (left.trailing_zeros() as usize, (1 << self.count) - 1);
            for input in 0..self.count {
                if rows_of(tested & !(1 << input), row) & !wanted == 0 {
                    tested &= !(1 << input);
                }
            }
            left &= !rows_of(tested, row);
            cubes.push((tested, row));
        }
        cubes
    }
}
