//! Short expressions over wide codes, of which only a few are in use. They are found on the list of those codes.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::rtl::{Expr, factor};

const MAX_LITERALS: usize = 1500;

/// For each bit, the states in which it is low, and those in which it is high.
pub type Bits = [[FixedBitSet; 2]];
type Cube = Vec<(usize, bool)>;

fn inside<'a>(cube: impl IntoIterator<Item = &'a (usize, bool)>, states: &FixedBitSet, bits: &Bits) -> FixedBitSet {
    let mut states = states.clone();
    cube.into_iter().for_each(|&(bit, high)| states.intersect_with(&bits[bit][usize::from(high)]));
    states
}

/// Some of the literals, such that their cube has none of `off`, and much of `on`.
fn cube(literals: &[(usize, bool)], on: &FixedBitSet, off: &FixedBitSet, bits: &Bits) -> Option<Cube> {
    let (mut cube, mut kept, mut left) = (Cube::new(), on.clone(), off.clone());
    while !left.is_clear() {
        let total = left.count_ones(..);
        let worth = |&(bit, high): &(usize, bool)| {
            let own = &bits[bit][usize::from(high)];
            let wrong = left.intersection_count(own);
            let finishes = if wrong == 0 { 3 } else { 2 };
            (kept.intersection_count(own).max(1) * (total - wrong) * finishes, std::cmp::Reverse(bit))
        };
        let literal = literals.iter().copied().max_by_key(worth).filter(|literal| worth(literal).0 > 0)?;
        (kept, left) = (inside([&literal], &kept, bits), inside([&literal], &left, bits));
        cube.push(literal);
    }
    for literal in cube.clone() {
        if inside(cube.iter().filter(|other| **other != literal), off, bits).is_clear() {
            cube.retain(|other| *other != literal);
        }
    }
    cube.sort_unstable();
    Some(cube)
}

fn code(state: usize, bits: &Bits) -> Cube {
    bits.iter().map(|[_, high]| high[state]).enumerate().collect()
}

/// `None` past `most` literals.
fn cover(on: &FixedBitSet, off: &FixedBitSet, bits: &Bits, most: usize) -> Option<Vec<Cube>> {
    let (mut cubes, mut left, mut budget) = (Vec::new(), on.clone(), most);
    while let Some(seed) = left.minimum() {
        let cube = cube(&code(seed, bits), &left, off, bits)?;
        budget = budget.checked_sub(cube.len())?;
        let covered = inside(&cube, on, bits);
        left.difference_with(&covered);
        cubes.push((covered, cube));
    }
    for index in (0..cubes.len()).rev() {
        let (mut own, others) = (cubes[index].0.clone(), cubes.iter().enumerate().filter(|(other, _)| *other != index));
        others.for_each(|(_, (states, _))| own.difference_with(states));
        if own.is_clear() {
            cubes.remove(index);
        }
    }
    Some(cubes.into_iter().map(|(_, cube)| cube).collect())
}

/// False in the states `low` and true in `high`. `None` if no short one is found.
pub fn separate([low, high]: &[FixedBitSet; 2], bits: &Bits) -> Option<Expr> {
    let variables = (0..bits.len()).collect_vec();
    // An enable is mostly low for one of a few reasons, so this side bounds the search of the other.
    let negated = cover(low, high, bits, MAX_LITERALS).map(|cubes| factor(cubes, &variables).negated());
    let direct = cover(high, low, bits, negated.as_ref().map_or(MAX_LITERALS, |expr| 3 * expr.literal_count()));
    direct.map(|cubes| factor(cubes, &variables)).into_iter().chain(negated).min_by_key(Expr::literal_count)
}

/// True for the codes of the states, and for no other. `None` if no short one is found.
pub fn membership(bits: &Bits) -> Option<Expr> {
    let (all, mut cubes, mut budget) = (&bits[0][0] | &bits[0][1], Vec::<Cube>::new(), MAX_LITERALS);
    // Any other code agrees with some state's up to a bit, and with none beyond. Such a cube ends in that bit.
    let mut groups = vec![all.ones().collect_vec()];
    for (bit, [_, high]) in bits.iter().enumerate() {
        let first = cubes.len();
        for group in groups.iter().filter(|group| group.iter().map(|&state| high[state]).all_equal()) {
            let mut gap = code(group[0], &bits[..=bit]);
            gap[bit].1 ^= true;
            if !cubes[first..].iter().any(|cube| cube.iter().all(|&literal| gap[literal.0] == literal)) {
                let mut cube = cube(&gap[..bit], &FixedBitSet::new(), &inside([&gap[bit]], &all, bits), bits)?;
                cube.push(gap[bit]);
                budget = budget.checked_sub(cube.len())?;
                cubes.push(cube);
            }
        }
        let halves = groups.into_iter().map(|group| group.into_iter().partition::<Vec<_>, _>(|&state| high[state]));
        groups = halves.flat_map(<[_; 2]>::from).filter(|group| !group.is_empty()).collect();
    }
    Some(factor(cubes, &(0..bits.len()).collect_vec()).negated())
}
