//! The properties that a check has decided, as text and as JSON.

use serde_json::{Map, Value, json};

use crate::check::Report;

pub fn to_json(report: &Report) -> Map<String, Value> {
    let mut properties = Map::new();
    for (property, violation) in &report.verdicts {
        let mut entry = Map::from_iter([("holds".to_owned(), json!(violation.is_none()))]);
        if let Value::Object(fields) = json!(violation) {
            entry.extend(fields);
        }
        properties.insert(property.name(), entry.into());
    }
    properties
}

pub fn to_text(report: &Report) -> String {
    let mut text = String::new();
    for (property, violation) in &report.verdicts {
        let Some(violation) = violation else {
            text += &format!("holds  {}\n", property.name());
            continue;
        };
        text += &format!("FAILS  {}\n", property.name());
        for line in violation.lines().into_iter().chain([format!("repair: {}", violation.repair)]) {
            text += &format!("         {line}\n");
        }
    }
    text
}
