//! Every reader against the ways in which files are saved, and against damage.

use std::time::{Duration, Instant};

use super::*;

fn samples() -> Vec<(String, String)> {
    let folders = ["tests/formats", "examples"].map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    let mut paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths.retain(|path| path.extension().is_some_and(|extension| extension != "toml" && extension != "stim"));
    paths.iter().map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The model in its canonical form.
fn read(name: &str, bytes: &[u8]) -> Result<String> {
    let notes = &mut Vec::new();
    Ok(sup::to_string(&parse(&crate::text::decode(name, bytes, &mut Vec::new())?, notes)?.into_model(notes)?, ""))
}

/// The text as editors on other systems would save it.
fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let declared = |encoding: &str| text.replace("encoding=\"UTF-8\"", &format!("encoding=\"{encoding}\""));
    let mut all = vec![
        ("a byte-order mark", format!("\u{feff}{text}").into_bytes()),
        ("UTF-16", utf16(&format!("\u{feff}{}", declared("UTF-16")), u16::to_le_bytes)),
        ("UTF-16BE without a mark", utf16(text, u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into_owned()),
        ("CRLF", text.replace('\n', "\r\n").into_bytes()),
        ("CR", text.replace('\n', "\r").into_bytes()),
        ("tabs", text.replace("  ", "\t").into_bytes()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into_bytes()),
        ("trailing spaces", text.replace('\n', " \t\n").into_bytes()),
        ("blank lines first", format!("\n\n{text}").into_bytes()),
        ("no final newline", text.trim_end().as_bytes().to_vec()),
        ("decomposed accents", text.replace('ü', "u\u{308}").into_bytes()),
    ];
    if text.starts_with('#') {
        all.push(("a stray byte in a comment", [b"#\xff\n", text.as_bytes()].concat()));
    }
    if text.starts_with("<?xml") {
        all.push(("a declared encoding", encoding_rs::MACINTOSH.encode(&declared("macintosh")).0.into_owned()));
    }
    all
}

#[test]
fn one_machine_reads_the_same_from_every_format() {
    let models: Vec<_> = samples()
        .iter()
        .filter(|(name, _)| name.contains("machine."))
        .map(|(name, text)| read(name, text.as_bytes()).unwrap())
        .collect();
    assert_eq!(models.len(), 8);
    let expected = "# \n\ncontrollable start\nuncontrollable \"fertig für\"\n\nsupervisor machine {\n  initial idle\n  marked idle\n  \
                    idle -> büsy : start\n  büsy -> idle : \"fertig für\"\n}\n";
    models.iter().for_each(|model| assert_eq!(model, expected));
}

#[test]
fn how_a_file_was_saved_makes_no_difference() {
    for (name, text) in samples() {
        let expected = read(&name, text.as_bytes()).unwrap_or_else(|failure| panic!("{failure}"));
        for (variant, bytes) in variants(&text) {
            assert_eq!(
                read(&name, &bytes).unwrap_or_else(|failure| panic!("{variant}: {failure}")),
                expected,
                "{name} with {variant}"
            );
        }
    }
    for (variant, bytes) in variants("start, \"fertig für\"\n-\n  start\n") {
        let ticks = stimulus::read(
            &crate::text::decode("s", &bytes, &mut Vec::new()).unwrap(),
            &crate::model::Bundle::singles(["start", "fertig für"]),
        )
        .unwrap();
        assert_eq!(
            ticks.iter().map(|tick| &tick.raised[..]).collect::<Vec<_>>(),
            [&[0, 1][..], &[], &[0]],
            "{variant}"
        );
    }
}

#[test]
fn pasted_typography_works_or_is_named() {
    let plain = "controllable \"a b\"\nplant P {\ninitial x\nx -> y : \"a b\"\ny -> x : \"a b\"\n}";
    let pasted = "controllable “a b”\nplant P {\ninitial x\nx → y : „a b“\ny –> x : “a b”\n}";
    assert_eq!(read("m", pasted.as_bytes()).unwrap(), read("m", plain.as_bytes()).unwrap());
    for (text, message) in [("controllable ‘a’", "typographic quote `‘`"), ("plant P {\nx ⇒ y : a\n}", "`⇒` (U+21D2)")]
    {
        assert!(read("m", text.as_bytes()).unwrap_err().to_string().contains(message));
    }
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const PIECES: [&str; 22] = [
        "\"",
        "<",
        ">",
        "/>",
        "{",
        "}",
        "(",
        ")",
        ";",
        ":",
        "\n",
        "\t",
        "é",
        "\\",
        "-1",
        "0",
        "99999999999999999999",
        "4000000000",
        "&#x0;",
        "#",
        "+",
        "*",
    ];
    let at = random.usize(..=bytes.len());
    let longest = 1 << random.u32(..8);
    let span = at..(at + random.usize(..=longest)).min(bytes.len());
    let replacement = match random.u8(..8) {
        0 => return bytes.truncate(at),
        1 | 2 => Vec::new(),
        3 => bytes[span.clone()].repeat(random.usize(2..4)),
        4 => vec![random.u8(..)],
        5 => bytes.iter().skip(random.usize(..=bytes.len())).take(span.len()).copied().collect(),
        _ => PIECES[random.usize(..PIECES.len())].as_bytes().to_vec(),
    };
    bytes.splice(if random.bool() { span } else { at..at }, replacement);
}

/// `MUTATIONS=1000000 cargo test damaged` turns this into a fuzzing run.
#[test]
fn a_damaged_file_is_read_or_refused_quickly_and_never_panics() {
    let rounds = std::env::var("MUTATIONS").map_or(1500, |rounds| rounds.parse().unwrap());
    let (samples, mut refused) = (samples(), 0);
    for (seed, (name, text)) in (0..rounds).flat_map(|seed| samples.iter().map(move |sample| (seed, sample))) {
        let (mut random, mut bytes, start) =
            (fastrand::Rng::with_seed(seed), text.clone().into_bytes(), Instant::now());
        (0..random.usize(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
        let outcome = std::panic::catch_unwind(|| {
            let _ = crate::text::decode(name, &bytes, &mut Vec::new())
                .and_then(|source| stimulus::read(&source, &crate::model::Bundle::singles(["start"])));
            // What is read must be written so that it reads back, and what is refused must be shown.
            read(name, &bytes)
                .map(|model| assert_eq!(read("again.sup", model.as_bytes()).unwrap(), model))
                .map_err(|failure| failure.to_string())
        });
        let shown = String::from_utf8_lossy(&bytes);
        refused += u64::from(outcome.unwrap_or_else(|_| panic!("{name}, seed {seed}:\n{shown}")).is_err());
        assert!(start.elapsed() < Duration::from_secs(30), "{name}, seed {seed} hangs:\n{shown}");
    }
    assert!(refused > rounds && refused < rounds * samples.len() as u64);
}

/// The model of several files, in its canonical form.
fn read_files(files: &[(&str, Option<Role>)]) -> String {
    let (folder, notes) = (tempfile::tempdir().unwrap(), &mut Vec::new());
    let files = files.iter().enumerate().map(|(number, &(text, role))| {
        let path = folder.path().join(number.to_string());
        std::fs::write(&path, text).unwrap();
        (path, role)
    });
    let workspace = load(&Inputs { files: files.collect(), ..Inputs::default() }, notes);
    sup::to_string(&workspace.and_then(|workspace| workspace.into_model(notes)).unwrap(), "")
}

const ELEMENT: &str = "input a b\nelement E {\na+ causes b+\n}";

#[test]
fn a_guard_tests_its_own_automaton_beside_an_element() {
    let module = "<Module><EventDeclList><EventDecl Kind='CONTROLLABLE' Name='go'/></EventDeclList><ComponentList>
        <SimpleComponent Kind='PLANT' Name='A'><Graph><NodeList><SimpleNode Initial='true' Name='p'/></NodeList></Graph></SimpleComponent>
        <SimpleComponent Kind='SPEC' Name='B'><Graph><NodeList><SimpleNode Initial='true' Name='s'/></NodeList><EdgeList>
        <Edge Source='s' Target='s'><LabelBlock><SimpleIdentifier Name='go'/></LabelBlock><GuardActionBlock><Guards>
        <BinaryExpression Operator='!='><SimpleIdentifier Name='A'/><SimpleIdentifier Name='p'/></BinaryExpression>
        </Guards></GuardActionBlock></Edge></EdgeList></Graph></SimpleComponent></ComponentList></Module>";
    let [alone, both] = [&[(module, None)][..], &[(module, None), (ELEMENT, None)]].map(read_files);
    assert!(alone.contains("alphabet go"), "{alone}");
    assert_eq!(alone.split_once("spec B").unwrap().1, both.split_once("spec B").unwrap().1);
}

#[test]
fn a_files_role_is_that_of_its_elements_too() {
    assert!(read_files(&[(ELEMENT, Some(Role::Spec))]).contains("spec E {"));
}

#[test]
fn charts_at_the_edges_of_the_language_read_back() {
    let steps: String = (0..2_000).map(|step| format!(" {step}")).collect();
    for chart in [
        "grafcet E {\ninitial 0\n}".to_owned(),
        "grafcet G {\ninitial \"when\"\n}".to_owned(),
        format!("grafcet G {{\nstep{steps}\ninitial 0\n}}"),
    ] {
        let model = read_files(&[(ELEMENT, None), (&chart, None)]);
        assert_eq!(read("again.sup", model.as_bytes()).unwrap(), model);
    }
}
