"""The manual's links lead somewhere, and its examples run."""

import re
import shlex
import shutil
from pathlib import Path
from string import Template

import pytest
from matplotlib import pyplot

import ratefit as rf
from ratefit.estimation.listing import list_extensions
from ratefit.estimation.selection.recommendation import recommend
from ratefit.reports.tables.estimators import extension_rows
from support import run_command, shared_file

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """The language and the text of each. One that needs a cluster is marked `text`, and is not run."""
    return re.findall(
        r"^```(python|sh|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(script):
    """The arguments of each call of ratefit."""
    variables = dict(re.findall(r'^(\w+)="(.*)"$', script, re.MULTILINE))
    lines = Template(script.replace("\\\n", "")).substitute(variables).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ratefit ")]


def write_the_readers_files():
    shutil.copy(shared_file("canada_tbill_monthly.csv"), "canada.csv")
    bills, curves = 100 * rf.read_rates("us-tbill").to_pandas(), rf.read_yields("us-treasury", start=1990)
    bills.round(2).rename("TB3MS").to_csv("TB3MS.csv", index_label="observation_date")
    names = [f"{12 * years:g} Mo" if years < 1 else f"{years:g} Yr" for years in curves.maturities]
    (100 * curves.to_pandas()).round(2).set_axis(names, axis=1).to_csv("rates.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_files_that_the_developers_page_names_exist():
    text = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:api|data|models|estimation|reports|tests)/[\w/.]*)`", text)
    assert paths
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_the_manual_has_the_commands_table_of_extensions():
    header, *rows = (f"| {' | '.join(row)} |" for row in extension_rows(list_extensions()))
    table = "\n".join([header, "|---" * 5 + "|", *rows])
    assert table in (ROOT / "docs" / "extensions.md").read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])


_RECOMMENDED = {}


def recommend_once(rates, seed, progress, *options):
    """Several pages start by choosing models for the same rates, and the choice is immutable."""
    key = repr((rates.to_dict(), seed, options))
    if key not in _RECOMMENDED:
        _RECOMMENDED[key] = recommend(rates, seed, progress, *options)
    return _RECOMMENDED[key]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ratefit.selecting.recommend", recommend_once)
    write_the_readers_files()
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            Path("report.toml").write_text(text)
        else:
            for arguments in commands(text):
                assert run_command(capsys, monkeypatch, *arguments).status == 0, arguments
    pyplot.close("all")


def test_the_example_report_has_its_figures():
    folder = ROOT / "docs" / "example"
    shown = re.findall(r"\]\((figures/[^)]*)\)", (folder / "README.md").read_text(encoding="utf-8"))
    assert {folder / name for name in shown} == set(folder.glob("figures/*"))
