//! The order of the modules that `docs/architecture.md` gives is the order of their imports.

use std::path::Path;

use crate::common::{files_in, project};

/// The names in the first column of the page's table of modules, from the top.
fn documented_order() -> Vec<String> {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| module")).take_while(|line| line.starts_with('|'));
    let cells = rows.map(|row| row.split('|').nth(1).unwrap());
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// The first part of each path that follows `prefix`, outside the file's tests.
fn names_after<'a>(prefix: &str, code: &'a str) -> Vec<&'a str> {
    let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let name = |path: &'a str| path.split(|c: char| !c.is_ascii_lowercase()).next().unwrap();
    product.split(prefix).skip(1).map(name).filter(|name| !name.is_empty()).collect()
}

fn later_imports<'a>(module: &str, code: &'a str, order: &[String]) -> Vec<&'a str> {
    let rank =
        |name: &str| order.iter().position(|known| known == name).unwrap_or_else(|| panic!("{name} is not listed"));
    names_after("crate::", code).into_iter().filter(|import| rank(import) > rank(module)).collect()
}

/// Each file of a folder that is no test: the part of the folder that it belongs to, and its text.
fn sources(folder: &Path) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for path in files_in(folder) {
        let relative = path.strip_prefix(folder).unwrap();
        if relative.extension().is_some_and(|end| end == "rs") && !relative.to_string_lossy().contains("test") {
            let part = Path::new(relative.iter().next().unwrap()).file_stem().unwrap();
            found.push((part.to_string_lossy().into_owned(), std::fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

#[test]
fn a_module_imports_only_those_above_it() {
    let order = documented_order();
    assert_eq!(later_imports("sim", "use crate::model::Model; use crate::emit::File;", &order), ["emit"]);

    for (module, code) in sources(&project("src")).iter().filter(|(module, _)| module != "lib" && module != "main") {
        assert_eq!(later_imports(module, code, &order), [""; 0], "in {module}:\n{code:.200}");
    }
}

#[test]
fn no_method_imports_another() {
    let files = sources(&project("src/methods"));
    assert!(files.len() > 20);
    for (method, code) in files.iter().filter(|(method, _)| method != "mod") {
        let others = names_after("methods::", code).into_iter().filter(|name| ![method, "common"].contains(name));
        assert_eq!(others.collect::<Vec<_>>(), [""; 0], "in {method}:\n{code:.200}");
    }
}

#[test]
fn only_what_draws_or_prints_them_knows_of_nets_and_charts() {
    const HOME: [&str; 3] = ["methods/", "formats/", "model/"];
    const SHOWING: [&str; 5] = ["diagram/", "report/mod.rs", "cli/by_method/", "cli/convert.rs", "emit/released/"];
    const SIGNS: [&str; 6] = ["Controller::Net", "Controller::Chart", "::petri", "::grafcet", "::net::", "::chart::"];

    let (root, mut knowing) = (project("src"), 0);
    for path in files_in(&root).iter().filter(|path| path.extension().is_some_and(|end| end == "rs")) {
        let (name, code) =
            (path.strip_prefix(&root).unwrap().to_string_lossy(), std::fs::read_to_string(path).unwrap());
        if SIGNS.iter().any(|sign| code.contains(sign)) {
            assert!(HOME.iter().chain(&SHOWING).any(|allowed| name.starts_with(allowed)), "{name}");
            knowing += 1;
        }
    }
    assert!(knowing > 10);
}
