//! A checker's claims about a unit of rules: its registers keep to their values, and a cover point for each step.

use super::Builder;
use crate::rtl::module::{Signal, Value, Verb};
use crate::rtl::{Namespace, identifier};
use crate::system::System;

impl Builder<'_> {
    pub(super) fn cover(&mut self, design: &System, names: &mut Namespace) {
        let (unit, tick) = (self.unit, self.ports.tick);
        self.module.section("Each register holds one of its values.");
        let is_legal = self.condition(&unit.legal);
        if is_legal != Value::Bool(true) {
            self.module.require(Verb::Assert, names.claim("registers_in_range"), tick, is_legal);
        }

        // Over events, only the rules of one event compete.
        self.module.section(&format!("A cover point for each {}. The first that can fire does.", unit.nouns[1]));
        let mut earlier = std::collections::BTreeMap::new();
        for (number, rule) in unit.rules.iter().enumerate() {
            let has_event = Value::all(rule.event.map(|event| self.ports.inputs[&event]));
            let can_fire = has_event & self.enabled.get(number).cloned().unwrap_or_else(|| self.condition(&rule.guard));
            let is_outranked = earlier.get(&rule.event).cloned().unwrap_or(Value::Bool(false));

            let stem = rule.event.map_or(number.to_string(), |event| identifier(&design.inputs[event].name));
            let fires = tick & can_fire.clone() & !is_outranked.clone();
            self.module.cover(names.claim(&format!("takes_{stem}")), fires, rule.label.clone());

            if unit.rules[number + 1..].iter().any(|later| later.event == rule.event) {
                let so_far =
                    self.module.wire(Signal::bit(names.claim(&format!("up_to_{number}"))), is_outranked | can_fire);
                self.perhaps_unread.push(so_far);
                earlier.insert(rule.event, so_far.into());
            }
        }

        for (number, probe) in unit.scan.iter().flat_map(|scan| &scan.probes).enumerate() {
            let fires = tick & self.condition(&probe.fires);
            self.module.cover(names.claim(&format!("fires_{number}")), fires, Some(probe.label.clone()));
        }
    }
}
