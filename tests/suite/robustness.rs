//! Files as people save them, the limits, and a mutation fuzzer for every reader.

use crate::reading::assert_error;
use crate::support::cases::one_in;
use crate::support::{example, options, root, run_with, seeded, spec, synth, verdicts};
use monatl::{ErrorKind, Format, Spec, Verdict};
use quickcheck::{Arbitrary, Gen};

const CLEAN: &str = "information = \"imperfect\"\n[agents.\"Zoë\"]\nstates = 3\nactions = [\"спать\", \"走\"]\nemotions = [\"joy\"]\n\
                     inertia = true\n[require]\nr = \"<<Zoë>> F (Zoë.joy >= 1 & ![Zoë.走] false)\"\n";

#[test]
fn resaved_files_read_as_the_clean_one() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2], text: &str| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<u8>>()
    };
    for format in [Format::Toml, Format::Json] {
        let clean = if format == Format::Toml {
            CLEAN.to_owned()
        } else {
            spec(CLEAN).render(format).unwrap()
        };
        let texts = [
            format!("\u{feff}{clean}"),
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace(' ', "\u{a0}"),
            clean.replacen('ë', "e\u{308}", 1),
            clean
                .replace("<<", "⟨⟨")
                .replace(">> F", "⟩⟩ ◇")
                .replace(">=", "≥")
                .replace('&', "∧")
                .replace('!', "¬"),
            clean.replace(" 3", " \"3\"").replace("true", "\"TRUE\""),
            clean
                .replace("imperfect", "Imperfect")
                .replace("joy", "JOY"),
        ];
        let encoded = [
            utf16("\u{feff}", u16::to_le_bytes, &clean),
            utf16("\u{feff}", u16::to_be_bytes, &clean),
            utf16("", u16::to_le_bytes, &clean),
        ];
        for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
            let read = Spec::read(&bytes[..], "variant", format)
                .unwrap()
                .render(Format::Toml)
                .unwrap();
            assert_eq!(spec(&read.replace("JOY", "joy")), spec(CLEAN), "{read}");
        }
    }
}

#[test]
fn what_is_ambiguous_gets_its_cause_and_its_cure() {
    let head = "[agents.P]\nstates = 1\nactions = 1\nprops = ['p', 'r']\n[require]\n";
    let cases: [(&[u8], usize, &str); 6] = [
        (
            b"r = 'caf\xe9'",
            9,
            "legacy code page such as Windows-1252 (save the file as UTF-8)",
        ),
        ("r = “p”".as_bytes(), 5, "curly quotes"),
        (br#"r = "p /\ p""#, 10, r"write & for /\"),
        (br#"r = "p /\r""#, 8, r"write & for /\"),
        (br#"r = "p \/ p""#, 9, r"| for \/"),
        (b"r = '<<x>> (P, x) G F p'", 19, "Strategy Logic beyond"),
    ];
    for (line, column, words) in cases {
        assert_error(
            &Spec::read(
                &[head.as_bytes(), line].concat()[..],
                "a.toml",
                Format::Toml,
            )
            .unwrap_err(),
            6,
            column,
            words,
        );
    }
}

fn with_formula(formula: &str) -> String {
    format!(
        "[agents.P]\nstates = 2\nactions = 2\nprops = ['p', 'q']\n[agents.Q]\nstates = 2\nactions = 2\n[require]\nr = '{formula}'"
    )
}

#[test]
fn formulas_far_above_real_use_work() {
    let formulas = [
        format!("AG ({})", vec!["(p -> EX q)"; 10_000].join(" & ")),
        format!("{}p{}", "(".repeat(10_000), " & EX q)".repeat(10_000)),
        format!("{}p", "<<P>> X <<Q>> F ![[P]] G !AX ".repeat(250)),
        format!("{}p{}", "<<P>> F (q -> ".repeat(1_000), ")".repeat(1_000)),
        (0..40)
            .map(|n| format!("{}p", "EX ".repeat(n)))
            .collect::<Vec<_>>()
            .join(" <-> "),
    ];
    for formula in formulas {
        let model = synth(&with_formula(&formula)).model.unwrap();
        assert_eq!(
            verdicts(&spec(&model.render(Format::Toml).unwrap())),
            [true]
        );
        assert!(
            model
                .render(Format::Html)
                .unwrap()
                .contains("Reachable global states")
        );
    }
}

#[test]
fn past_a_limit_the_input_is_refused() {
    let many: String = (0..40)
        .map(|n| format!("[agents.P{n}]\nstates = 2\nactions = 2\n"))
        .collect();
    let cases = [
        (
            "[agents.P]\nstates = 1000000000\nactions = 1".to_owned(),
            "outside the limits 1 to 100000",
        ),
        (
            "[agents.P]\nstates = 1\nactions = 1\nemotions = ['joy']\nintensity = 1000000000"
                .to_owned(),
            "outside the limits",
        ),
        (
            "[agents.P]\nstates = 100000\nactions = 100000".to_owned(),
            "above the limit",
        ),
        (many, "above the limit"),
        (
            with_formula(&format!("{}p", "!".repeat(1_000_000))),
            "nested deeper",
        ),
        (with_formula(&"(".repeat(1_000_000)), "nested deeper"),
        (
            with_formula(&vec!["p"; 100_000].join(" -> ")),
            "nested deeper",
        ),
        (format!("a = {}", "[".repeat(100_000)), "invalid TOML"),
        (" ".repeat(33 << 20), "larger than the limit"),
    ];
    for (text, words) in cases {
        let ran = run_with(&["synth", "-"], &text);
        assert!(
            ran.code == 2 && ran.stderr.contains(words),
            "{words}: {ran:?}"
        );
    }
    assert!(Spec::parse(&"[".repeat(100_000), Format::Json).is_err());
}

#[test]
fn an_encoding_past_the_limit_gives_unknown_and_never_unsat() {
    let text = "[agents.P]\nstates = 3000\nactions = 2\nprops = ['p']\n[require]\nr = 'P@s2999 | AG p & EF !p & AX P@s2998'";
    let mut options = options();
    options.without = vec![monatl::Technique::Counting];
    let answer = monatl::synth(&spec(text), &options).unwrap();
    assert_eq!(answer.verdict, Verdict::Unknown);
    assert!(answer.reason.unwrap().contains("above the limit"));
}

/// Cuts, repeats, moves and inserts pieces.
fn mutated(mut bytes: Vec<u8>, random: &mut Gen) -> Vec<u8> {
    let pieces = "(|)|[|]|{|}|\"|'|`|\\|\n|\0|é|⟪|<<|>>|-|.|@|=|,|;|!|0|-1|99999999999|2147483647| U | X |\\u0041|\"\"\"|true|--|..";
    let pieces: Vec<&str> = pieces.split('|').collect();
    for _ in 0..=u8::arbitrary(random) % 3 {
        let mut position = || u32::arbitrary(random) as usize % (bytes.len() + 1);
        let (at, other, length) = (position(), position(), position() % 12);
        let range = |at: usize| at..(at + length).min(bytes.len());
        let (cut, piece) = match u8::arbitrary(random) % 4 {
            0 => (range(at), Vec::new()),
            1 => (range(at), bytes[range(other)].to_vec()),
            2 => (at..at, bytes[range(other)].to_vec()),
            _ => (at..at, random.choose(&pieces).unwrap().as_bytes().to_vec()),
        };
        bytes.splice(cut, piece);
    }
    bytes
}

#[test]
fn no_mutation_of_an_example_panics_or_gives_an_error_with_no_place() {
    fn survives(random: &mut Gen) -> bool {
        let mut paths: Vec<_> = root()
            .join("examples")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        paths.retain(|path| Format::of(path).is_ok());
        paths.sort();
        let (bytes, format) = match random.choose(&paths).unwrap().clone() {
            _ if one_in(random, 8) => (
                example("driver-paper-model.toml")
                    .render(Format::Json)
                    .unwrap()
                    .into_bytes(),
                Format::Json,
            ),
            path => (std::fs::read(&path).unwrap(), Format::of(path).unwrap()),
        };
        let bytes = mutated(bytes, random);
        let mut options = options();
        (options.explain, options.timeout) = (true, Some(std::time::Duration::from_millis(20)));
        let outcomes = match Spec::read(&bytes[..], "fuzz", format) {
            Ok(spec) => vec![
                monatl::check(&spec, &options),
                monatl::synth(&spec, &options),
            ],
            Err(error) => vec![Err(error)],
        };
        outcomes.into_iter().all(|outcome| match outcome {
            Ok(answer) => !answer
                .reason
                .is_some_and(|reason| reason.contains("internal")),
            Err(error) => {
                (error.kind() == ErrorKind::Input && error.place().is_some()) || panic!("{error}")
            }
        })
    }
    seeded(1500, survives);
}
