import json
import re
import subprocess
import sys
import warnings
from functools import partial

import pytest
import typer

import ratefit as rf
from ratefit.cli import app
from support import run_command, us_fit

COMMANDS = [
    command.name or command.callback.__name__.replace("_", "-") for command in app.registered_commands
]


@pytest.fixture
def run(capsys, monkeypatch):
    return partial(run_command, capsys, monkeypatch)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_an_example_and_json(run, command):
    text = run(command, "--help").stdout
    assert f"ratefit {command}" in text.split("Example")[1]
    assert "--json" in text


@pytest.mark.parametrize("command", COMMANDS)
def test_help_lists_each_option_once_in_short_groups_and_cuts_no_description(run, command):
    declared = typer.main.get_command(app).commands[command]
    text = run(command, "--help").stdout
    groups = [re.findall(r"^  (--[\w-]+)", group, re.M) for group in text.split("\n\n") if group[0] != " "]
    flags = [param.opts[0] for param in declared.params if param.param_type_name == "option"]
    assert sorted(flag for group in groups for flag in group) == sorted([*flags, "--help"])
    assert max(map(len, groups)) <= 16
    assert declared.help.splitlines()[0] in " ".join(run("--help").stdout.split())


def test_a_warning_is_printed_once(run):
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        outcome = run("fit", "us-tbill", "--start", 1954)
    assert us_fit("vasicek").warnings
    assert outcome.stderr.splitlines() == [f"Warning: {text}" for text in us_fit("vasicek").warnings]
    assert "Warning" not in outcome.stdout


def test_fit_prints_what_python_gives_and_saves_it(run, tmp_path):
    arguments = ["--start", 1954, "--model", "vasicek:2", "--method", "em", "--save", tmp_path / "fit.json"]
    outcome = run("fit", "us-tbill", *arguments, "--json")
    assert outcome.status == 0
    assert (
        strict(outcome.stdout)
        == us_fit("vasicek:2", "em").to_dict()
        == rf.load(tmp_path / "fit.json").to_dict()
    )


def test_describe_takes_the_data_options(run):
    found = strict(run("describe", "us-tbill", "--start", "2000", "--end", "2000-12", "--json").stdout)
    assert (found["nobs"], found["last"]) == (12, pytest.approx(0.0577))


def test_report_prints_its_findings_and_records_its_command(run, tmp_path):
    outcome = run("report", "us-fedfunds", "--out", tmp_path, "--models", "vasicek", "--methods", "ols,mle")
    assert "One model was fitted" in outcome.stdout
    assert "--methods ols,mle" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "nowhere.csv"], "nowhere.csv"),
        (["fit", "us-tbill", "--model", "vasicek:9"], "from 1 to 6"),
        (["fit", "us-tbill", "--fix", "{theta: 1}"], "not valid JSON"),
        (["fit", "us-tbill", "--fix", "[1]"], "JSON object"),
        (["fit", "us-tbill", "--start", "2100"], "No rates lie between"),
        (["fit", "us-tbill", "--draws", "5"], "no option 'draws'"),
        (["report", "us-tbill", "--methods", "magic"], "Unknown method"),
        (["report", "us-tbill", "--out", __file__], "Cannot use"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(run, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, stdout, stderr = run(*arguments, "--json")
    assert (status, stdout, stderr.count("\n")) == (2, "", 1)
    assert cause in stderr


def test_warnings_go_to_standard_error_and_only_json_to_standard_output():
    done = subprocess.run(
        [sys.executable, "-m", "ratefit", "fit", "us-tbill", "--json"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert f"Warning: {strict(done.stdout)['warnings'][0]}" in done.stderr
