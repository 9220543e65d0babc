//! DOT, SVG and the page, which is tried in headless Chromium.

use crate::support::{example, run_with, spec, synth};
use monatl::{Format, Spec};
use std::process::Command;

const HOSTILE: &str = r#"</script><b>"x\N&lt;"#;

fn hostile() -> Spec {
    let text = format!(
        "[agents.'{HOSTILE}']\nstates = ['{HOSTILE}']\nactions = ['{HOSTILE}']\nprops = ['{HOSTILE}']
         [require]\n'{HOSTILE}' = '<<`{HOSTILE}`>> X `{HOSTILE}`'"
    );
    synth(&text).model.unwrap()
}

#[test]
fn names_stay_text() {
    let render = |format| hostile().render(format).unwrap();
    assert!(render(Format::Dot).contains(r#"label="</script><b>\"x\\N&amp;lt;";"#));
    for page in [render(Format::Svg), render(Format::Html)] {
        assert!(
            !page.contains("<b>") && page.contains(r"&lt;/script&gt;&lt;b&gt;&quot;x\N&amp;lt;")
        );
    }
    assert_eq!(spec(&render(Format::Toml)), hostile());
}

#[test]
fn a_large_graph_says_where_it_is_cut() {
    let model = synth(&monatl::generate::family("relay", &[3, 2, 2], 0).unwrap())
        .model
        .unwrap();
    for format in [Format::Dot, Format::Svg, Format::Tex] {
        assert!(model.render(format).unwrap().contains(" of 64 states"));
    }
}

#[test]
fn draw_needs_a_model() {
    let drawn = run_with(&["draw", "examples/driver-paper-model.toml"], "");
    assert!(
        drawn.code == 0 && drawn.stdout.starts_with("<svg") && drawn.stdout.contains(">anger<")
    );
    assert_eq!(run_with(&["draw", "examples/driver.toml"], "").code, 2);
}

/// What `script` returns once the page has loaded; `None` where there is no browser, except in CI.
fn in_browser(model: &Spec, script: &str) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    let page = model.render(Format::Html).unwrap();
    assert!(!page.contains("http"), "the page must need no network");
    let probe = format!(
        "<script>document.title = 'RESULT' + encodeURIComponent((() => {{ {script} }})()) + 'END'</script></body>"
    );
    std::fs::write(
        folder.path().join("page.html"),
        page.replace("</body>", &probe),
    )
    .unwrap();
    let mut browser = Command::new(std::env::var("MONATL_BROWSER").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    browser.args([
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
        "--window-size=1200,800",
    ]);
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path().metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!(
        "--user-data-dir={}/profile",
        folder.path().display()
    ));
    let Ok(output) = browser
        .arg(format!("file://{}/page.html", folder.path().display()))
        .output()
    else {
        assert!(std::env::var_os("CI").is_none(), "CI must have Chromium");
        eprintln!("skipped: chromium is not on the PATH");
        return None;
    };
    let dom = String::from_utf8_lossy(&output.stdout);
    let result = dom
        .split_once("<title>RESULT")
        .and_then(|(_, rest)| rest.split_once("END"))
        .expect("the probe ran")
        .0;
    Some(
        result
            .replace("%20", " ")
            .replace("%40", "@")
            .replace("%2C", ","),
    )
}

#[test]
fn the_page_plays_the_model_and_marks_requirements() {
    let script = "
        const seen = [], state = () => seen.push(byId('state').textContent);
        const pick = (at, name) => {
            const select = document.querySelectorAll('#choices select')[at];
            select.value = [...select.options].find((option) => option.text === name).value;
            select.dispatchEvent(new Event('change'));
        };
        pick(0, 'detectIrritation');
        seen.push(document.querySelectorAll('#choices select')[1].options.length);
        byId('step').click(); state();
        seen.push(document.querySelector('#g0n1.current text').textContent);
        byId('undo').click(); state();
        document.querySelector('summary').click();
        seen.push(document.querySelectorAll('.node.satisfying').length, document.querySelector('pre').textContent.includes('plays'));
        return seen;";
    if let Some(seen) = in_browser(&example("driver-paper-model.toml"), script) {
        assert_eq!(
            seen,
            "1,Auto@irritated Radio@pop_irritated,irritated,Auto@calm Radio@pop_calm,9,true"
        );
    }
}

#[test]
fn the_page_shows_a_hostile_name_as_text() {
    let name = format!("{HOSTILE:?}").replace('<', "\\u003c");
    let script = format!(
        "return ['.title', 'summary', '#choices option'].map((tag) => document.querySelector(tag).textContent.endsWith({name}))"
    );
    if let Some(seen) = in_browser(&hostile(), &script) {
        assert_eq!(seen, "true,true,true");
    }
}

#[test]
fn a_ladder_with_exponentially_many_paths_is_drawn() {
    let row = |at: usize| {
        let (from, to) = (at / 2, (at / 2 + 1 + at % 2) % 40);
        format!(
            "{{ from = 's{from}', on = {{ P = 'a{}' }}, to = 's{to}' }}",
            at % 2
        )
    };
    let rows: Vec<String> = (0..80).map(row).collect();
    let ladder = spec(&format!(
        "agents.P = {{ states = 40, actions = 2, transitions = [{}] }}",
        rows.join(", ")
    ));
    assert!(ladder.render(Format::Svg).unwrap().contains("id=\"g0n39\""));
}

/// A child whose joy and fear a friend moves by one step each, from -k to k.
pub fn moody(k: usize) -> Spec {
    spec(&format!(
        "agents.Friend = {{ states = 1, actions = ['cheer', 'bore', 'startle', 'reassure'], protocol = 'all' }}
         [agents.Kid]\nstates = 1\nactions = ['play']\nprotocol = 'all'\nemotions = ['joy', 'fear']\nintensity = {k}\nmoods = 'product'
         effects = [
           {{ on = {{ Friend = 'cheer' }}, change = {{ joy = 1 }} }}, {{ on = {{ Friend = 'bore' }}, change = {{ joy = -1 }} }},
           {{ on = {{ Friend = 'startle' }}, change = {{ fear = 1 }} }}, {{ on = {{ Friend = 'reassure' }}, change = {{ fear = -1 }} }},
         ]
         [require]\ncheers = 'AG <<Friend>> F Kid.joy = {k}'\nbrave = 'AG Kid.fear < 2'"
    ))
}

#[test]
fn moods_form_a_grid_and_effects_a_table() {
    let picture = moody(2).render(Format::Svg).unwrap();
    for text in [
        "joy rises to the right, and fear upwards",
        ">fear -1<",
        ">-2 to 2<",
        "id=\"g2n24\"",
    ] {
        assert!(picture.contains(text), "{text}");
    }
}

#[test]
fn one_agent_is_drawn_alone_and_unreachable_states_if_asked_for() {
    let model = "agents.P = { states = ['here', 'lost'], actions = 1, transitions = [{ from = ['here', 'lost'], to = 'here' }] }
        agents.Other = { states = 1, actions = 1, protocol = { s0 = ['a0'] } }";
    let drawn = |arguments: &[&str]| run_with(&[&["draw", "-"], arguments].concat(), model);
    let shows = |arguments: &[&str]| {
        [">lost<", ">Other<"].map(|text| drawn(arguments).stdout.contains(text))
    };
    assert_eq!(shows(&[]), [false, true]);
    assert_eq!(shows(&["--unreachable", "--agent", "P"]), [true, false]);
    assert!(
        drawn(&["--agent", "Othr"])
            .stderr
            .contains("did you mean `Other`")
    );
}

#[test]
fn tikz_keeps_names_as_text_and_compiles() {
    let name = r"\input{x}%$#_^~&--ż起";
    let odd = synth(&format!(
        "[agents.'{name}']\nstates = ['{name}', 'b']\nactions = 2\nemotions = ['joy']\n[require]\nr = 'EF `{name}`@b'"
    ));
    for model in [odd.model.unwrap(), moody(1)] {
        let (text, folder) = (
            model.render(Format::Tex).unwrap(),
            tempfile::tempdir().unwrap(),
        );
        assert!(!text.contains("\\input") && text.contains("\\begin{tikzpicture}"));
        std::fs::write(folder.path().join("picture.tex"), text).unwrap();
        let mut latex = Command::new("pdflatex");
        latex.args(["-interaction=nonstopmode", "-halt-on-error", "picture.tex"]);
        match latex.current_dir(folder.path()).output() {
            Ok(ran) => assert!(
                ran.status.success(),
                "{}",
                String::from_utf8_lossy(&ran.stdout)
            ),
            Err(_) => assert!(std::env::var_os("CI").is_none(), "CI must have pdflatex"),
        }
    }
}

#[test]
fn the_graphs_open_fitted_and_pan_and_zoom() {
    let script = "
        const box = () => byId('g2n0').getBoundingClientRect(), frame = picture.getBoundingClientRect();
        const isInView = (node) => {
            const { left, right, top, bottom } = node.getBoundingClientRect();
            return left >= frame.left && right <= frame.right && top >= frame.top && bottom <= frame.bottom;
        };
        const allInView = () => [...document.querySelectorAll('.node')].every(isInView);
        const seen = [allInView()], first = box();
        const at = (x) => ({ clientX: x, clientY: first.top, deltaY: -100, cancelable: true });
        for (let turn = 0; turn < 5; turn++) picture.dispatchEvent(new WheelEvent('wheel', at(first.left)));
        seen.push(box().width > 3 * first.width, Math.abs(box().left - first.left) < 4, allInView());
        const before = box().left;
        picture.dispatchEvent(new PointerEvent('pointerdown', at(600)));
        picture.dispatchEvent(new PointerEvent('pointermove', at(650)));
        seen.push(Math.round(box().left - before));
        byId('fit').click();
        seen.push(allInView());
        byId('further').click();
        return [...seen, box().width < first.width];";
    if let Some(seen) = in_browser(&moody(2), script) {
        assert_eq!(seen, "true,true,true,false,50,true,true");
    }
}

#[test]
fn the_player_follows_a_strategy_replays_a_path_and_plots_the_emotions() {
    let script = "
        const seen = [], levels = () => [...document.querySelectorAll('.level')].map((row) => Number(row.lastChild.textContent));
        document.querySelector('button.strategy').click();
        for (let step = 0; step < 2; step++) byId('random').click();
        seen.push(levels()[0], byId('guiding').textContent.includes('asks nothing'));
        document.querySelector('button.path').click();
        for (let step = 0; step < 2; step++) byId('step').click();
        seen.push(levels(), byId('guiding').textContent.includes('has ended'));
        const course = document.querySelectorAll('polyline')[1].points;
        return [...seen, course[course.length - 1].x, course[course.length - 1].y];";
    if let Some(seen) = in_browser(&moody(2), script) {
        assert_eq!(seen, "2,true,0,2,true,2,-1");
    }
}

#[test]
fn a_large_model_shows_the_neighbourhood_of_the_current_state() {
    let script = "
        const successors = () => document.querySelectorAll('.successor');
        const seen = [byId('around').hidden, successors().length];
        successors()[0].click();
        return [...seen, byId('state').textContent.includes('joy=1'), successors()[0].textContent.includes('joy=2')];";
    if let Some(seen) = in_browser(&moody(9), script) {
        assert_eq!(seen, "false,4,true,true");
    }
}
