//! Runs a script in many pages with one start of Chromium.

use serde_json::{Value, json};

use super::page::between;
use crate::common::Sandbox;

pub const LAPTOP: [u32; 2] = [1366, 700];
pub const PHONE: [u32; 2] = [375, 667];

const HOST: &str = r#"<!DOCTYPE html><meta charset="utf-8"><body><script>
const { script, visits } = VISITS;
const results = visits.map(({ page, size, argument }) => {
  const frame = document.body.appendChild(document.createElement("iframe"));
  [frame.width, frame.height] = size;
  frame.contentDocument.write(page);
  frame.contentDocument.close();
  try {
    return frame.contentWindow.eval(script)(argument);
  } catch (error) {
    return String(error);
  } finally {
    frame.remove();
  }
});
const escaped = (letter) => "\\u" + letter.charCodeAt(0).toString(16).padStart(4, "0");
document.body.innerHTML = "<output>" + JSON.stringify(results).replace(/[<>&\u00a0]/g, escaped) + "</output>";
</script>"#;

pub fn visit(page: &str, size: [u32; 2], argument: Value) -> Value {
    json!({ "page": page, "size": size, "argument": argument })
}

/// `script` is a function. Returns what it gives for each visit's argument.
pub fn run(script: &str, visits: &[Value]) -> Vec<Value> {
    let sandbox = Sandbox::new();
    let data = json!({ "script": script, "visits": visits }).to_string().replace('<', "\\u003c");
    sandbox.write("host.html", HOST.replace("VISITS", &data));

    let flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile";
    let dom = sandbox.shell(&format!("chromium {flags} --dump-dom host.html")).ok().stdout;
    serde_json::from_str(between(&dom, "<output>", "</output>")[0]).unwrap()
}
