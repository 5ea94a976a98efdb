//! The manual's models and commands are run as they stand.

use itertools::Itertools;

use crate::common::{BINARY, Output, Sandbox, files_in, project};

/// In each page, a block marked `toml title=FILE` or the like is saved as that file, and a block
/// marked `console` is run: its `$` lines are commands, and its other lines are in their output.
#[test]
fn every_example_in_the_docs_runs() {
    let pages = files_in(&project("docs"))
        .into_iter()
        .chain([project("README.md")])
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"));
    let mut commands = 0;
    for page in pages {
        let sandbox = Sandbox::new();
        sandbox.shell(&format!("cp -r '{}' .", project("examples").display())).ok();
        for block in std::fs::read_to_string(&page).unwrap().split("\n```").skip(1).step_by(2) {
            let (heading, body) = block.split_once('\n').unwrap();
            if let Some((_, file)) = heading.split_once("title=") {
                sandbox.write(file, body);
            }
            for session in format!("\n{body}").split("\n$ ").skip(1).filter(|_| heading == "console") {
                run_session(&sandbox, session);
                commands += 1;
            }
        }
    }
    assert!(commands > 5);
}

fn run_session(sandbox: &Sandbox, session: &str) {
    let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
    let path =
        format!("{}:{}", std::path::Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let output = Output::of(sandbox.command("sh").args(["-c", command]).env("PATH", path));
    let status = command.split_once("# exit ").map_or(0, |(_, status)| status.parse().unwrap());
    let output = output.exits(status);
    let squeezed = |text: &str| text.split_whitespace().join(" ");
    let printed = squeezed(&format!("{}\n{}", output.stderr, output.stdout));
    for piece in shown.lines().flat_map(|line| line.split("...")) {
        assert!(
            printed.contains(&squeezed(piece)),
            "`{command}` does not print `{piece}`:\n{}{}",
            output.stderr,
            output.stdout
        );
    }
}
