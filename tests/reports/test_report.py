"""The report's files, and the page in a real browser."""

import json
import re
import shutil
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

import ratefit as rf
from support import SAVED, missing, monthly, us_fit, us_rates

HOSTILE = "<img src=x onerror=alert(1)> $\\frac{ [a](b) | 50% & _x_ \x1b[31m 金利"
POSTERIOR = SAVED / "v1-bayes.json"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    posterior = rf.load(POSTERIOR)
    rates = posterior.rates
    renamed = rf.read_rates(rates.to_pandas().rename(HOSTILE), units="decimal")
    fits = [rf.fit(renamed, method="ols"), rf.fit(renamed, "vasicek:2", "em"), posterior]
    return rf.report(fits, tmp_path_factory.mktemp("report")).parent


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        missing("chromium is not on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, "--no-first-run"])


def test_the_page_stands_alone_fits_the_screen_and_prints(folder, browser, tmp_path):
    alone = Path(shutil.copy(folder / "index.html", tmp_path))
    page = browser.new_context(offline=True).new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(alone.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert not complaints
    sections = page.eval_on_selector_all("section", "all => all.map(one => one.id)")
    wanted = [
        "findings",
        "doubts",
        "forecast",
        "estimates",
        "regimes",
        "residuals",
        "posteriors",
        "data",
        "convergence",
        "reproduce",
    ]
    assert [name for name in sections if name in wanted] == wanted
    widths = page.eval_on_selector_all("img", "all => all.map(one => one.naturalWidth)")
    assert len(widths) == len(list(folder.glob("figures/*.png")))
    assert min(widths) > 1000
    assert "<img src=x onerror=alert(1)>" in page.inner_text("h1")
    assert not page.is_visible("#data img")
    page.click("#data summary")
    assert page.is_visible("#data img")
    for width in (1200, 380):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})  # A4 inside its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 672
    assert page.locator(".folded:visible").count() == page.locator(".folded").count() > 0
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_every_table_and_figure_is_beside_the_page(folder):
    results = json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)
    assert set(results["files"]) == {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")}
    assert len(list(folder.glob("tables/*.tex"))) == (folder / "index.html").read_text().count("<table>")
    assert [fit["method"] for fit in results["fits"]] == ["ols", "em", "bayes"]
    assert results["fits"][0]["data"]["sha256"] in (folder / "index.html").read_text()


def test_a_hostile_name_stays_text_in_markdown_and_latex(folder):
    markdown, latex = ((folder / "tables" / f"reproduce.{kind}").read_text() for kind in ("md", "tex"))
    assert r"&lt;img src=x onerror=alert(1)&gt; \$\\frac{ \[a\](b) \| 50% &amp; \_x\_" in markdown
    assert r"\$\textbackslash{}frac\{ {[}a](b) \textbar{} 50\% \& \_x\_" in latex
    assert "\x1b" not in markdown + latex + (folder / "index.html").read_text()


def test_the_markdown_page_has_every_figure_and_table_and_nothing_live(folder):
    tokens = MarkdownIt("commonmark").enable("table").parse((folder / "index.md").read_text())
    tokens += [child for token in tokens for child in token.children or ()]
    images = {folder / token.attrs["src"] for token in tokens if token.type == "image"}
    assert images == set(folder.glob("figures/*.png"))
    kinds = [token.type for token in tokens]
    assert kinds.count("table_open") == len(list(folder.glob("tables/*.md")))
    assert not {"html_inline", "html_block", "link_open"} & set(kinds)


def test_a_hostile_name_stays_text_in_a_summary():
    summary = rf.fit(monthly(us_rates().values[:50], name=HOSTILE)).summary()
    assert "\x1b" not in str(summary)
    assert "<img" not in summary._repr_html_()


def test_the_findings_are_computed_from_the_fits(tmp_path):
    one, two = us_fit("vasicek"), us_fit("vasicek:2")
    rf.report([one, two], tmp_path)
    results = json.loads((tmp_path / "results.json").read_text())
    text = " ".join(results["findings"])
    assert re.match(
        rf"vasicek:2, with 2 regimes, fits best .* {one.bic - two.bic:.0f} below that of vasicek", text
    )
    assert f"regime 1 lasts {12 * two.durations[1]:.0f} months" in text
    assert (
        f"(2022-09) the rate was 3.13% and most likely in regime {two.filtered_probs.iloc[-1].idxmax()}"
        in text
    )
    for warning in two.warnings:
        assert sum(doubt.startswith(f"vasicek:2: {warning}") for doubt in results["warnings"]) == 1


def test_a_model_that_cannot_be_fitted_is_reported_and_loses_nothing(tmp_path):
    rf.report(monthly(us_rates().values[:12]), tmp_path, models="vasicek,vasicek:3", methods="mle")
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["ranking"] == ["vasicek"]
    assert "15 parameters" in results["failures"][0]["reason"]
    assert "15 parameters" in (tmp_path / "index.html").read_text()


def test_fits_that_fail_for_one_reason_share_a_warning(tmp_path):
    rates = monthly(us_rates().values[:60] - 0.02)
    rf.report(rates, tmp_path, models="vasicek,cir,ckls", methods="mle,gmm", forecast=False)
    results = json.loads((tmp_path / "results.json").read_text())
    (warning,) = (text for text in results["warnings"] if "needs positive rates" in text)
    assert warning.startswith("cir by mle, cir by gmm, ckls by mle and ckls by gmm failed.")
    assert len(results["failures"]) == 4


def test_a_new_report_replaces_only_the_old_one_and_a_failed_one_nothing(folder, tmp_path, monkeypatch):
    out = Path(shutil.copytree(folder, tmp_path / "out"))
    (out / "figures" / "mine.png").write_text("mine")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with monkeypatch.context() as patch:
        patch.setattr(Figure, "savefig", lambda *arguments, **options: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            rf.report(us_fit("vasicek"), out)
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before

    rf.report(us_fit("vasicek"), out)
    assert (out / "figures" / "mine.png").exists()
    assert not list(out.glob("figures/ranks*"))


def test_fits_of_different_samples_are_refused(tmp_path):
    with pytest.raises(rf.ModelError, match="different samples"):
        rf.report([us_fit("vasicek"), rf.fit("us-fedfunds")], tmp_path)


def test_a_plot_draws_on_the_axes_that_it_is_given():
    fit, ax = us_fit("vasicek:2"), Figure().subplots()
    assert rf.plot.regimes(fit, ax=ax) is ax
    assert ax.lines[0].get_ydata() == pytest.approx(100 * fit.rates.values)
    spells = (fit.most_likely_path.diff() != 0).sum()
    assert sum(len(shade.get_paths()) for shade in ax.collections) == spells
    with pytest.raises(rf.ModelError, match="needs a posterior"):
        rf.plot.trace(fit, ax=ax)
