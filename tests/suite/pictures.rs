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
    for format in [Format::Dot, Format::Svg, Format::Html] {
        assert!(
            model
                .render(format)
                .unwrap()
                .contains("the first 40 of 64 states")
        );
    }
}

#[test]
fn draw_needs_a_model() {
    let drawn = run_with(&["draw", "examples/driver-paper-model.toml"], "");
    assert!(
        drawn.code == 0 && drawn.stdout.starts_with("<svg") && drawn.stdout.contains("anger +1")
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
    browser.args(["--disable-component-update", "--disable-sync", "--dump-dom"]);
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
            const select = document.querySelectorAll('select')[at];
            select.value = [...select.options].find((option) => option.text === name).value;
            select.dispatchEvent(new Event('change'));
        };
        pick(0, 'detectIrritation');
        seen.push(document.querySelectorAll('select')[1].options.length);
        byId('step').click(); state();
        seen.push(document.querySelector('#g0n1.current tspan').textContent);
        byId('undo').click(); state();
        document.querySelector('summary').click();
        seen.push(document.querySelectorAll('.satisfying').length, document.querySelector('pre').textContent.includes('plays'));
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
        "return ['figcaption', 'summary', 'option'].map((tag) => document.querySelector(tag).textContent.endsWith({name}))"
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
