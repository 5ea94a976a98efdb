//! The manual's models and commands are run as they stand, and must print just what it shows.
//!
//! With `UPDATE_DOCS=1` the pages get the present output instead.

use std::path::Path;

use itertools::Itertools;

use crate::common::{BINARY, Output, Sandbox, files_in, project};

/// A block marked `toml title=FILE` or the like is saved as that file, and one marked `from=FILE` must be part of that
/// file. A block marked `console` is run: its `$` lines are commands, and its other lines are their whole output.
fn with_real_output(page: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp -r '{}' .", project("examples").display())).ok();

    let mut parts = page.split("\n```").map(str::to_owned).collect_vec();
    for block in parts.iter_mut().skip(1).step_by(2) {
        let (heading, body) = block.split_once('\n').unwrap();
        if let Some((_, file)) = heading.split_once("title=") {
            sandbox.write(file, format!("{body}\n"));
        } else if let Some((_, file)) = heading.split_once("from=") {
            assert!(sandbox.read(file).contains(body), "{file} lacks\n{body}\nIt is:\n{}", sandbox.read(file));
        } else if heading == "console" {
            let sessions = format!("\n{body}");
            let sessions = sessions.split("\n$ ").skip(1).map(|session| run_session(&sandbox, session));
            *block = format!("console{}", sessions.map(|session| format!("\n$ {session}")).join(""));
        }
    }
    parts.join("\n```")
}

fn run_session(sandbox: &Sandbox, session: &str) -> String {
    let command = session.lines().next().unwrap();
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let output = Output::of(sandbox.command("sh").args(["-c", &format!("exec 2>&1; {command}")]).env("PATH", path));
    let status = command.split_once("# exit ").map_or(0, |(_, status)| status.parse().unwrap());
    let real =
        [command].into_iter().chain(output.exits(status).stdout.trim_end().lines().map(str::trim_end)).join("\n");

    // Cells and clock rates differ between versions of the tools.
    let words = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    if command.starts_with("sup2hdl bitstream") && words(&real) == words(session) { session.to_owned() } else { real }
}

#[test]
fn every_example_in_the_docs_prints_what_it_shows() {
    let pages = files_in(&project("docs")).into_iter().chain([project("README.md")]);
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let shown = std::fs::read_to_string(&page).unwrap();
        let real = with_real_output(&shown);
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(&page, real).unwrap();
        } else if real != shown {
            let difference = shown.lines().zip(real.lines()).find(|(shown, real)| shown != real);
            panic!("{} is out of date, at {difference:?}; UPDATE_DOCS=1 rewrites it", page.display());
        }
    }
}

#[test]
fn output_that_is_cut_short_does_not_pass() {
    let page = "Text.\n```console\n$ printf 'one\\ntwo\\n'\none\n```\n";
    assert_eq!(with_real_output(page), page.replace("\none\n", "\none\ntwo\n"));
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "").replace(' ', "-")
    };
    let pages = files_in(&project("docs")).into_iter().chain([project("README.md")]);
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0))
            .filter(|link| !link.contains("://"))
        {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let content = std::fs::read_to_string(&target)
                .or_else(|_| std::fs::read_dir(&target).map(|_| String::new()))
                .unwrap_or_else(|_| panic!("{}: {link}", page.display()));
            let mut headings = content.lines().filter(|line| line.starts_with('#')).map(anchor);
            assert!(fragment.is_empty() || headings.contains(fragment), "{}: {link}", page.display());
        }
    }
}
