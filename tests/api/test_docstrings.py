"""Every public name has a NumPy-style docstring, and its examples run."""

import dataclasses
import doctest
import functools
import inspect

import pytest
from numpydoc import docscrape, validate

import ratefit as rf
from public import PUBLIC, fields_of
from ratefit.reports.tables.summary import Summarized

#: Of numpydoc's checks: the summary starts on the line of the quotes, and these sections are optional.
WAIVED = {"GL01", "ES01", "SA01", "EX01"}


MAIN_FUNCTIONS = [
    name
    for name in rf.__all__
    if inspect.isfunction(getattr(rf, name)) and getattr(rf, name) in PUBLIC.values()
]


def faults_of(name):
    thing = PUBLIC[name]
    waived = set(WAIVED)
    if isinstance(thing, property | functools.cached_property):
        waived |= {"RT01"}
    faults = []
    if dataclasses.is_dataclass(thing) or hasattr(thing, "_fields"):
        # A record lists its fields as attributes, or as parameters if users make one.
        sections = docscrape.NumpyDocString(inspect.getdoc(thing))
        listed = [entry.name for entry in (*sections["Attributes"], *sections["Parameters"])]
        listed = {piece.strip() for entry in listed for piece in entry.split(",")}
        faults += [f"the field {field} is not described" for field in fields_of(thing) if field not in listed]
        waived |= {"PR01"}
    elif inspect.isclass(thing) and (issubclass(thing, Summarized) or not is_exported(thing)):
        waived |= {"PR01"}
    errors = validate.validate(name)["errors"]
    return faults + [f"{code}: {message}" for code, message in errors if code not in waived]


def is_exported(thing):
    return any(getattr(module, thing.__name__, None) is thing for module in (rf, rf.potential))


def test_what_public_functions_return_counts_as_public():
    assert "ratefit.estimation.results.online.ForwardFilter.update" in PUBLIC
    assert "ratefit.reports.tables.summary.Summary.to_latex" in PUBLIC


def test_docstrings_follow_numpys_style():
    faults = [f"{name}: {fault}" for name in PUBLIC for fault in faults_of(name)]
    assert not faults, "\n".join(faults)


def test_no_keyword_is_hidden():
    functions = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
    hiding = [
        name
        for name, function in functions.items()
        if any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())
    ]
    assert not hiding


def test_fit_columns_takes_the_keywords_of_read_rates():
    _, *reading = inspect.signature(rf.read_rates).parameters
    assert set(reading) <= set(inspect.signature(rf.fit_columns).parameters)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: rf.fit("us-tbill", start=3), rf.ModelError, "mle has no option 'start'. It takes starts"),
        (lambda: rf.fit("us-tbill", method="ols", draws=30), rf.ModelError, "ols has no option 'draws'"),
        (lambda: rf.fit_columns("us-treasury", strat=2000), rf.ModelError, "Did you mean start"),
        (lambda: rf.price("vasicek", {}, maturity=1), TypeError, "'maturity'"),
        (lambda: rf.price("vasicek", {}, state=1), TypeError, "only for a potential model"),
        (lambda: rf.price("potential-cosh", {}, horizon=1), rf.ModelError, "takes no horizon"),
        (lambda: rf.potential.price("potential-cosh", {}, rate=0.03), rf.ModelError, "takes no rate"),
    ],
)
def test_a_keyword_that_does_not_apply_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("name", MAIN_FUNCTIONS)
def test_a_main_function_has_an_example(name):
    assert ">>>" in getattr(rf, name).__doc__


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
