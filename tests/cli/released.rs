//! What released versions offered and saved keeps working.

use crate::common::{BINARY, Sandbox, shared};

#[test]
fn the_promises_to_users_of_released_versions_are_kept() {
    let Some(script) = shared("released/check.py") else { return };
    Sandbox::new().shell(&format!("python3 '{}' '{BINARY}'", script.display())).ok().says("0 promises broken");
}
