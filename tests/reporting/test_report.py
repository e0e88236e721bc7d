"""The report in a browser, and the figures."""

import json
import shutil

import numpy as np
import pytest
from builders import assert_refused, small_room
from matplotlib.figure import Figure

import lightsim as ls

HOSTILE = "<script>window.hacked = true</script>"


@pytest.fixture(scope="module")
def scenario():
    places = [[x, y] for x in range(4) for y in range(2)]
    points = [[x, y / 2] for x in range(4) for y in range(3)]
    return small_room(
        name=HOSTILE, luminaires={"panel": {"positions": places}}, lighting={"work_plane": {"points": points}}
    )


@pytest.fixture(scope="module")
def front(scenario):
    return ls.optimize(scenario, evaluations=40, replications=20, workers=1)


@pytest.fixture(scope="module")
def report(front, tmp_path_factory):
    return ls.write_results(front, tmp_path_factory.mktemp("report"))


def test_the_report_works_offline_in_a_browser(front, report):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, errors, requests = browser.new_context(offline=True).new_page(), [], []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert (page.inner_text("h1"), page.evaluate("window.hacked")) == (HOSTILE, None)
        assert front.recommendation in page.inner_text(".lead")

        other = (front.recommended + 1) % len(front.table)
        page.select_option("#policy", str(other))
        visits = (
            page.locator("#picked tr", has=page.get_by_text("Visits", exact=True)).locator("td").all_inner_texts()[1:]
        )
        assert [float(text.split()[0]) for text in visits] == pytest.approx(
            front.table["visits"][[other, front.recommended]].tolist(), abs=0.51
        )

        def floor():
            return page.evaluate("document.getElementById('floor').toDataURL()")

        when_new = floor()
        page.fill("#time", "30")
        assert floor() != when_new and "Day 0 " not in page.inner_text("#now")
        page.set_viewport_size({"width": 380, "height": 700})
        page.wait_for_function("document.documentElement.scrollWidth <= 380")
        browser.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert report.stat().st_size < 8_000_000


def test_the_replay_is_the_history_of_the_event_log(front, report):
    replay = json.loads((report.parent / "replay.json").read_text())
    frames, run = replay["zones"][0]["frames"], ls.Simulation(front.scenario)
    at_work = next(number for number, frame in enumerate(frames) if "c" in frame["states"])
    run.run(replay["days"][at_work])
    assert frames[at_work]["lux"] == pytest.approx(run.zones[0].illuminance_lx, abs=0.51)
    assert frames[at_work]["states"].count("c") == len(run.visits[0].taken)


def test_a_report_pulls_in_no_file_from_elsewhere(report, tmp_path, cli):
    results = json.loads((report.parent / "results.json").read_text())
    results["report"]["sections"] = [{**results["report"]["sections"][0], "picture": "../secret.png"}]
    (tmp_path / "results.json").write_text(json.dumps(results))
    assert_refused(cli("report", tmp_path), "no file of a results folder")


def test_results_show_as_escaped_tables_in_a_notebook(scenario, front):
    html = ls.evaluate(scenario, replications=3)._repr_html_()
    assert "&lt;script&gt;" in html and "<table" in html
    assert "pm_interval" in front._repr_html_()


def new_axes():
    return Figure().subplots()


def test_figures_show_the_results_own_numbers(scenario, front):
    run = ls.Simulation(scenario).run(3000)
    dots = ls.plots.pareto_front(front, ax=new_axes()).collections[-2]
    assert np.asarray(dots.get_offsets()) == pytest.approx(
        front.table[["long_run_visits", "long_run_deficiency_ratio"]].to_numpy() * [1, 100]
    )
    om_years = front.table["om_age"].to_numpy() / 365
    is_never = om_years >= 1000
    assert np.asarray(dots.get_array())[~is_never] == pytest.approx(om_years[~is_never])
    assert ls.plots.illuminance(run, ax=new_axes()).lines[0].get_ydata() == pytest.approx(
        run.light["average_lux"].to_numpy()
    )
    assert np.asarray(ls.plots.lux_map(run, ax=new_axes()).collections[0].get_array()) == pytest.approx(
        run.zones[0].illuminance_lx
    )
    assert (np.diff(ls.plots.convergence(front, ax=new_axes()).lines[0].get_ydata()) >= -1e-9).all()
    bars = ls.plots.replacements_per_year(scenario, replications=5, ax=new_axes()).patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(
        ls.evaluate(scenario, replications=5).summary.loc["replacements", "mean"]
    )


@pytest.mark.parametrize("name", ["policy_space", "uniformity", "timeline", "life_distributions"])
def test_a_figure_draws_on_the_axes_that_it_is_given_and_labels_them(scenario, front, name):
    subject = {"policy_space": front, "life_distributions": scenario}.get(name) or ls.Simulation(scenario).run()
    ax = new_axes()
    assert getattr(ls.plots, name)(subject, ax=ax) is ax
    assert ax.has_data() and "year" in ax.get_xlabel().lower()


def test_the_figure_of_lives_says_when_nothing_fails(scenario, tmp_path):
    ls.copy_example("dimming", tmp_path / "dimming")
    ax = ls.plots.life_distributions(ls.load(tmp_path / "dimming" / "dimming.toml"), ax=new_axes())
    assert [text.get_text() for text in ax.texts] == ["No package or driver fails in this scenario."]
    assert not ls.plots.life_distributions(scenario, ax=new_axes()).texts


@pytest.mark.parametrize(
    ("example", "words", "picture"),
    [
        ("office", "photometry panel.ies", "polar.png"),
        ("office", "lifetime lm80.csv --use-temperature 70", "lives.png"),
        ("office", "cycling cycling.csv", "esr.png"),
        ("retrofit", "retrofit retrofit.toml", "plan.png"),
        ("streetlights", "compare unscheduled.toml monitored.toml --replications 2 --workers 1", "roi.png"),
        ("campus", "simulate campus.toml --replications 2 --workers 1", "yearly.png"),
    ],
)
def test_every_out_folder_gets_a_report_with_its_pictures(tmp_path, cli, monkeypatch, example, words, picture):
    import base64

    monkeypatch.chdir(ls.copy_example(example, tmp_path))
    assert cli(*words.split(), "--out", "out").code == 0
    assert base64.b64encode((tmp_path / "out" / picture).read_bytes()) in (tmp_path / "out/report.html").read_bytes()


def test_a_figure_of_the_wrong_kind_of_result_says_which_it_needs():
    with pytest.raises(ls.InputError, match="from a Simulation, not a Scenario"):
        ls.plots.illuminance(small_room())
