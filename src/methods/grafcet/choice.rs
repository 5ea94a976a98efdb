//! Removes blocking evolutions: picks the state in which the controller rests in each region.
//!
//! The paper removes states that nothing leaves. A free input, such as a start button, leaves every
//! state, so we also avoid *stalls*, in which inputs still change but the chart never moves again.
//! What lies beyond a window is taken to be fine.

use itertools::Itertools;

use super::region::{Regions, Rest};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// The plant can force a deadlock from here.
    Blocking,
    Stalling,
    Live,
}

pub struct Choice {
    /// The first of the region's rests with the best grade.
    pub rest: usize,
    pub grades: Vec<Grade>,
}

impl Choice {
    pub fn grade(&self) -> Grade {
        self.grades[self.rest]
    }
}

fn targets<'a>(regions: &'a Regions, rest: &'a Rest) -> impl Iterator<Item = Option<usize>> {
    rest.exits.iter().map(|(_, entry)| regions.get_index_of(entry))
}

pub fn choose(regions: &Regions) -> Vec<Choice> {
    let mut sources = vec![Vec::new(); regions.len()];
    let mut doomed = Vec::new();
    for (number, region) in regions.values().enumerate() {
        for (index, rest) in region.rests.iter().enumerate() {
            targets(regions, rest).flatten().for_each(|target| sources[target].push((number, index)));
            doomed.extend(rest.is_blocking.then_some((number, index)));
        }
    }
    let mut choices =
        regions.values().map(|region| Choice { rest: 0, grades: vec![Grade::Live; region.rests.len()] }).collect_vec();
    let mut grade = Grade::Blocking;
    loop {
        // A rest is as bad as the worst region that the plant can take it to.
        while let Some((region, rest)) = doomed.pop() {
            let choice = &mut choices[region];
            let before = choice.grade();
            choice.grades[rest] = choice.grades[rest].min(grade);
            choice.rest = choice.grades.iter().position_min_by_key(|&grade| std::cmp::Reverse(grade)).unwrap_or(0);
            if choice.grade() < before {
                doomed.extend(&sources[region]);
            }
        }
        let is_live = |region: usize| choices[region].grade() == Grade::Live;
        let stalled = stalled(regions, &choices.iter().map(|choice| choice.rest).collect_vec(), is_live);
        doomed.extend(
            (0..regions.len())
                .filter(|&region| stalled[region] && is_live(region))
                .map(|region| (region, choices[region].rest)),
        );
        if doomed.is_empty() {
            return choices;
        }
        grade = Grade::Stalling;
    }
}

/// For each region, whether the chart can never move again if the controller rests as `rests` says.
pub fn stalled(regions: &Regions, rests: &[usize], counts: impl Fn(usize) -> bool) -> Vec<bool> {
    let (mut sources, mut moving) = (vec![Vec::new(); regions.len()], Vec::new());
    for (number, (entry, region)) in regions.iter().enumerate().filter(|(number, _)| counts(*number)) {
        let rest = &region.rests[rests[number]];
        let moves = rest.exits.iter().any(|(_, next)| next.situation.active != entry.situation.active);
        moving.extend((moves || region.is_finished || targets(regions, rest).contains(&None)).then_some(number));
        targets(regions, rest).flatten().for_each(|target| sources[target].push(number));
    }
    let mut stalled = vec![true; regions.len()];
    while let Some(region) = moving.pop() {
        if std::mem::take(&mut stalled[region]) {
            moving.extend(&sources[region]);
        }
    }
    stalled
}
