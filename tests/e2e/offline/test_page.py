"""The page that --report writes, as a browser shows it."""

import re
import socket

import pytest

from support.binary import BAD_INPUT, INFEASIBLE, OK, ROOT, UNAVAILABLE, hnswtune
from support.browser import chromium
from support.results import audit, store_of, tune

REPLAY = ("tune", "--replay", ROOT / "bench" / "surfaces" / "sift.csv", "--json")
HOSTILE = "</title></pre><img src=x onerror=alert(1)><script>alert(2)</script>&lt;'%s" + "W" * 90


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def page_of(folder, results, run=None):
    page = folder / "page.html"
    store_of(folder, results).run("report", *([run] if run else []), "--report", page).expect(OK)
    return page


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    return page_of(tmp_path_factory.mktemp("tuned"), [audit(0.9), audit(0.85), tune()])


def check_sound(browser, page):
    """Opens it on a small phone."""
    browser.open(page, width=320)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 320
    assert browser.requests() == [page.as_uri()]
    assert browser.complaints() == []
    assert not re.search(r"(?<![a-z])(nan|inf|null)\b", page.read_text())
    for chart in browser.each("figure", "e.id"):
        assert len(browser.each(f"#{chart} .axis")) == 2
        assert min(len(browser.each(f"#{chart} .tick.{axis}")) for axis in "xy") >= 2
        [frame] = browser.boxes(f"#{chart} .frame")
        for spot in browser.boxes(f"#{chart} .spot circle"):
            assert frame["left"] - 1 < spot["x"] + spot["width"] / 2 < frame["right"] + 1
            assert frame["top"] - 1 < spot["y"] + spot["height"] / 2 < frame["bottom"] + 1


def test_only_trials_are_compared_by_their_speed_in_batches(browser, tmp_path):
    result = tune()
    result["current"]["ranking_qps"] = result["current"]["at_best_ef"]["ranking_qps"] = 1234
    browser.open(page_of(tmp_path, [result]))
    cells = browser.each("#comparison tbody tr > *")
    at = cells.index("QPS in batches")
    assert cells[at + 1 : at + 5] == ["-", "-", "9,400", "7,100"]


def test_a_tune_has_every_part(browser, tuned):
    check_sound(browser, tuned)
    assert browser.each("h1") == ["Rebuild the index"]
    headings = ["Today", "With a new ef", "Recommended", "Smallest, quickest built"]
    assert browser.each("#comparison thead th") == headings
    assert browser.each("td.advised")[:5] == ["HNSW", "20", "160", "30", "0.9588"]
    assert browser.each("#warnings li") == tune()["warnings"]
    [steps] = browser.each("#apply")
    assert "out of service: about 16" in steps
    assert '"M": 20, "efConstruction": 160' in steps
    assert len(browser.each("figure")) == 7
    assert len(browser.each("#trials-by-parameters li")) == 4 + 2  # states, today and the answer
    assert "Build time (metrics)" in browser.each("#method dt")


def test_a_phone_shows_the_advised_column_without_scrolling(browser, tuned):
    browser.open(tuned, width=320)
    assert all(0 < box["left"] < box["right"] <= 320 for box in browser.boxes("td.advised"))


def test_an_ef_that_misses_the_target_is_not_offered_as_a_new_one(browser, tmp_path):
    result = tune()
    del result["current"]["ef_for_target"]
    browser.open(page_of(tmp_path, [result]))
    assert browser.each("#comparison thead th")[1] == "Nearest ef"
    assert "With a new ef" not in browser.each("main")[0]


def test_marks_lie_where_the_axes_say(browser, tuned):
    browser.open(tuned)

    def middle(selector, start, size):
        [box] = browser.boxes(f"#recall-by-qps .plot {selector}")
        return box[start] + box[size] / 2

    def value_at(position, axis, start, size):
        ticks = browser.each(f"#recall-by-qps .tick.{axis}", "+e.textContent")
        lines = [box[start] for box in browser.boxes("#recall-by-qps .grid") if box[size] == 0]
        return ticks[0] + (ticks[-1] - ticks[0]) * (position - lines[0]) / (lines[-1] - lines[0])

    across, up = ("x", "width"), ("y", "height")
    assert value_at(middle(".hollow.ink", *across), "x", *across) == pytest.approx(820, abs=1)
    assert value_at(middle(".hollow.ink", *up), "y", *up) == pytest.approx(0.8123, abs=3e-4)
    assert value_at(middle(".target", *up), "y", *up) == pytest.approx(0.95, abs=3e-4)


def test_values_show_on_hover(browser, tuned):
    browser.open(tuned)

    def shown():
        tips = browser.each(".tip", "getComputedStyle(e).display != 'none' && e.textContent")
        return [tip for tip in tips if tip]

    assert shown() == []
    browser.hover("#recall-by-qps .plot .solid.green")
    [tip] = shown()
    assert all(words in tip for words in ("Recommended", "M: 20", "Recall: 0.9588", "QPS: 730"))


@pytest.mark.parametrize(
    ("scheme", "media", "dark"),
    [("light", "screen", False), ("dark", "screen", True), ("dark", "print", False)],
)
def test_colours_follow_the_reader(browser, tuned, scheme, media, dark):
    browser.open(tuned, scheme=scheme, media=media)
    [colours] = browser.each("body", "(s => [s.backgroundColor, s.color])(getComputedStyle(e))")
    paper, ink = (int(re.search(r"\d+", colour)[0]) for colour in colours)
    assert (ink - paper if dark else paper - ink) > 180


@pytest.mark.parametrize("library", [{}, {"engine": {"name": "", "build": "", "threads": 1}}])
def test_hostile_names_stay_text(browser, tmp_path, library):
    def spoil(value):
        if isinstance(value, dict):
            kept = {"status", "action", "command", "state"}
            return {key: item if key in kept else spoil(item) for key, item in value.items()}
        if isinstance(value, list):
            return [spoil(item) for item in value]
        return HOSTILE if isinstance(value, str) else value

    result = tune() | library
    result["workload"]["filter"] = ""
    result["source"]["matching_rows"] = 5
    result["recommended"] |= {"index_type": "", "k": 10}
    check_sound(browser, page_of(tmp_path, [spoil(result)]))
    assert browser.each("img, script, [onerror]") == []
    for part in ("title", "header", "#warnings", "#method"):
        assert HOSTILE in browser.each(part)[0]


def test_the_policy_stops_what_escaping_might_miss(browser, tuned, tmp_path):
    page = tmp_path / "page.html"
    page.write_text(tuned.read_text().replace("<main>", "<script>window.ran = 1</script><main>"))
    browser.open(page)
    assert browser.evaluate("window.ran") is None
    assert "Content Security Policy" in browser.complaints()[0]


def test_only_comparable_earlier_runs_are_plotted(browser, tmp_path):
    filtered, other = audit(0.2), audit(0.3)
    filtered["workload"]["filter"] = "year > 2000"
    other["source"]["collection"] = "other"
    browser.open(page_of(tmp_path, [audit(0.9), filtered, other, audit(0.8), audit(0.7)], "04"))
    tips = " ".join(browser.each("#recall-by-time .tip"))
    assert re.findall(r"Recall: (0\.\d)", tips) == ["0.9", "0.8"]
    assert browser.each("h1") == ["Keep the index, change ef"]


def test_the_lines_name_a_database_that_is_not_the_default(browser, tuned, tmp_path):
    browser.open(tuned)
    assert "db_name" not in browser.each("#apply pre")[0]
    result = tune()
    result["source"]["database"] = "shop"
    browser.open(page_of(tmp_path, [result]))
    assert 'db_name="shop"' in browser.each("#apply pre")[0].splitlines()[0]


def test_a_file_has_no_today(browser, tmp_path):
    result = tune()
    del result["current"], result["source"]["collection"]
    result["source"]["file"] = "vectors.npy"
    check_sound(browser, page_of(tmp_path, [result]))
    assert browser.each("h1") == ["Build this index"]
    assert "out of service" not in browser.each("#apply")[0]


def test_an_index_that_is_right_needs_no_steps(browser, tmp_path):
    result = audit(1) | {"action": "keep"}
    today = result["current"] | {"recall_lower": 1, "meets_target": True}
    result["current"] = today | {"curve": [today], "at_best_ef": today}
    result["target"]["min_recall"] = 1
    check_sound(browser, page_of(tmp_path, [result, result]))
    assert browser.each("h1") == ["Change nothing"]
    assert browser.each("#apply") == []


def test_unfinished_runs(browser, tmp_path):
    store, page = store_of(tmp_path, []), tmp_path / "page.html"
    store.run("report", "a11", "--report", page).expect(OK)
    check_sound(browser, page)
    assert browser.each("h1") == ["This run has no result"]
    assert len(browser.each("#trials tbody tr")) == 2

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://127.0.0.1:{closed.getsockname()[1]}"
        before = page.read_text()
        failing = ("audit", "docs", "--uri", uri, "--retry-for", "1ms", "--report", page)
        store.run(*failing).expect(UNAVAILABLE)
    assert page.read_text() == before
    store.run("report", "--report", page).expect(OK)
    check_sound(browser, page)
    assert store.runs()[0]["error"] in browser.each("header")[0]


@pytest.mark.parametrize(
    ("limit", "status", "verdict"),
    [
        (("--min-recall", 0.95), OK, "Build this index"),
        (("--min-recall", 0.99, "--min-qps", 1e9), INFEASIBLE, "The target was not met"),
    ],
)
def test_replay(browser, tmp_path, limit, status, verdict):
    page = tmp_path / "page.html"
    outcome = hnswtune(*REPLAY, *limit, "--report", page)
    trials = outcome.result(status)["trials"]
    assert outcome.stderr.splitlines()[-1].endswith(str(page))
    assert list(tmp_path.iterdir()) == [page]
    check_sound(browser, page)
    assert browser.each("h1") == [verdict]
    assert browser.each("#trials tbody td:first-child") == [str(trial["M"]) for trial in trials]


@pytest.mark.parametrize("name", ["absent/page.html", "folder.html", "vectors.npy"])
def test_a_bad_path_is_refused_before_any_work(tmp_path, name):
    (tmp_path / "folder.html").mkdir()
    hnswtune(*REPLAY, "--report", tmp_path / name).expect_error(BAD_INPUT, name)


def test_a_full_disk_does_not_lose_the_result(tmp_path):
    (tmp_path / "page.html").symlink_to("/dev/full")
    outcome = hnswtune(*REPLAY, "--report", tmp_path / "page.html")
    assert outcome.result(BAD_INPUT)["status"] == "ok"
    assert "No space left" in outcome.stderr
