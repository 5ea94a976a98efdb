//! The smallest sum of products for a function of up to six variables: all primes, and then branch and bound.
//!
//! A set of cells is a `u64`. A cell's number has the first variable as its most significant bit.

use itertools::Itertools;

use crate::system::cover::Cube;

pub const MAX_VARIABLES: usize = 6;
/// Only functions that are built to be hard need more, and then the best cover so far will do.
const MAX_TRIES: usize = 200_000;
/// More than all the literals of a cover, so that fewer terms always win.
const TERM_COST: usize = 1_000;

struct Prime {
    cube: Cube,
    cells: u64,
}

impl Prime {
    fn cost(&self) -> usize {
        TERM_COST + self.cube.len()
    }
}

/// The fewest terms, and then the fewest literals, that cover `must` within `may`; and whether that is proven.
pub fn minimal(must: u64, may: u64, variables: usize) -> (Vec<Cube>, bool) {
    let primes = primes(may, variables);
    let mut search = Search { best: Vec::new(), best_cost: usize::MAX, tries: 0 };
    search.cover(must, primes.iter().collect(), &mut Vec::new());

    let cubes = search.best.iter().map(|prime| prime.cube.clone()).sorted();
    (cubes.collect(), search.tries <= MAX_TRIES)
}

pub fn contains(cube: &Cube, cell: usize, variables: usize) -> bool {
    cube.iter().all(|&(variable, is_high)| (cell >> (variables - 1 - variable) & 1 == 1) == is_high)
}

/// The shortest come first, and of those the ones with the fewest inverters.
fn primes(may: u64, variables: usize) -> Vec<Prime> {
    let mut cubes = vec![Cube::new()];
    for variable in 0..variables {
        let longer = cubes.iter().cartesian_product([true, false]);
        let longer = longer.map(|(cube, is_high)| [&cube[..], &[(variable, is_high)]].concat()).collect_vec();
        cubes.extend(longer);
    }
    cubes.sort_by_key(|cube| (cube.len(), cube.iter().filter(|(_, is_high)| !is_high).count()));

    let mut primes: Vec<Prime> = Vec::new();
    for cube in cubes {
        let cells: u64 =
            (0..1 << variables).filter(|&cell| contains(&cube, cell, variables)).map(|cell| 1 << cell).sum();
        if cells & !may == 0 && primes.iter().all(|larger| cells & !larger.cells != 0) {
            primes.push(Prime { cube, cells });
        }
    }
    primes
}

struct Search<'a> {
    best: Vec<&'a Prime>,
    best_cost: usize,
    tries: usize,
}

impl<'a> Search<'a> {
    fn cover(&mut self, left: u64, mut allowed: Vec<&'a Prime>, chosen: &mut Vec<&'a Prime>) {
        self.tries += 1;
        let cost: usize = chosen.iter().map(|prime| prime.cost()).sum();
        let holding = |cell: u32| allowed.iter().copied().filter(|prime| prime.cells >> cell & 1 == 1).collect_vec();
        let cells = (0..u64::BITS).filter(|cell| left >> cell & 1 == 1);
        let options = cells.map(|cell| (cell, holding(cell))).sorted_by_key(|(_, primes)| primes.len()).collect_vec();
        if self.tries > MAX_TRIES || least_cost(&options).is_none_or(|least| cost + least >= self.best_cost) {
            return;
        }

        let Some((_, candidates)) = options.first() else {
            (self.best, self.best_cost) = (chosen.clone(), cost);
            return;
        };
        for &prime in candidates.iter().sorted_by_key(|prime| (left & !prime.cells).count_ones()) {
            // Every cover with this prime is tried now, so the later branches can do without it.
            allowed.retain(|other| other.cells != prime.cells);
            chosen.push(prime);
            self.cover(left & !prime.cells, allowed.clone(), chosen);
            chosen.pop();
        }
    }
}

/// Cells that share no prime need one each. `None` if some cell has none.
fn least_cost(options: &[(u32, Vec<&Prime>)]) -> Option<usize> {
    let (mut cost, mut served) = (0, 0_u64);
    for (cell, primes) in options {
        let cheapest = primes.first()?;
        if served >> cell & 1 == 0 {
            cost += cheapest.cost();
            served = primes.iter().fold(served, |all, prime| all | prime.cells);
        }
    }
    Some(cost)
}
