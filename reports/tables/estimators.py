"""Tables of what only some estimators find, of profile intervals, and the list of models."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ratefit.estimation.results.result import Result, solution_of
from ratefit.reports.rendering.formats import MISSING, decimals, number, pvalue
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.fits import slug, unit_of


def estimator_tables(fit: Result, label: str | None = None) -> Iterator[Table]:
    """Whichever the fit has of a J test, tests of special cases and a bias correction."""
    label, diagnostics = label or f"{fit.model} by {fit.method}", fit.diagnostics
    if "j_test" in diagnostics and diagnostics["j_test"]["df"]:
        note = (
            f"Below 0.05, the data rejects the model's moments. The weights have {diagnostics['lags']} lags."
        )
        header = ["", "Chi-square", "Degrees of freedom", "p-value"]
        yield Table(
            slug("j-test", label), f"{label}: J test", header, [["J", *_test(diagnostics["j_test"])]], note
        )
    if "restrictions" in diagnostics:
        yield _restrictions(fit, label)
    if "uncorrected_kappa" in diagnostics:
        figures = diagnostics["uncorrected_kappa"], fit.params["kappa"], diagnostics["simulation_error"]
        note = f"From {diagnostics['replications']} simulated series (seed {fit.seed}). The rest is the MLE."
        header = ["", "MLE", "Corrected", "Simulation error"]
        rows = [["kappa", *(number(figure, 3) for figure in figures)]]
        yield Table(slug("bias", label), f"{label}: the correction", header, rows, note)


def profile_table(fit: Result, names: Sequence[str]) -> Table:
    """The 95% profile-likelihood interval of each named parameter."""
    quantities = {q.parameter: q for q in solution_of(fit).problem.catalog.quantities}
    rows = []
    for name in names:
        unit, scale = unit_of(quantities[name.split("[")[0]])
        rows.append([name + unit, *(number(scale * end, 4) for end in fit.profile_interval(name))])
    note = "They take the model as true, as the sandwich intervals do not."
    return Table("profile", "95% profile-likelihood intervals", ["", "From", "To"], rows, note)


def models_text(models: Sequence[Mapping[str, Any]], extensions: Sequence[Mapping[str, Any]]) -> str:
    """What `ratefit models` prints."""
    blocks = []
    for model in models:
        lines = {
            "equation": model["equation"],
            "densities": ", ".join(model["densities"]),
            "methods": ", ".join(model["methods"]),
            "regimes": "+".join(model["parts"]) or "none",
            "rates": "positive, or displaced by --shift" if model["shift"] else "of either sign",
        }
        if model["extensions"]:
            lines["extensions"] = ", ".join(model["extensions"])
        blocks.append("\n".join([model["name"], *(f"  {key:<10} {text}" for key, text in lines.items())]))
    rows = extension_rows(extensions)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    closing = (
        "The first density is the default. Write NAME[+EXTENSION...][:REGIMES[:PARTS]], such as cir:2 or\n"
        "vasicek+floor+ar1+gas+t. vasicek+floor is still a diffusion, and gives prices."
    )
    return "\n\n".join([*blocks, table, closing])


def extension_rows(extensions: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """What combines with what, under a header. The manual has the same table."""
    rows = [["Extension", "Meaning", "Models", "Not with", "With regimes"]]
    for each in extensions:
        excluded = (
            "any other" if len(each["excludes"]) == len(extensions) - 1 else ", ".join(each["excludes"])
        )
        rows.append(
            [each["name"], each["meaning"], ", ".join(each["models"]), excluded, each["with_regimes"]]
        )
    return rows


def _restrictions(fit: Result, label: str) -> Table:
    model = solution_of(fit).model
    # A case without mean reversion has no theta, so the drift is shown as it is estimated.
    shown = [w if w.part == "level" else p for p, w in zip(model.parameters, model.working, strict=True)]
    rows = []
    for name, case in fit.diagnostics["restrictions"].items():
        values = (case["params"][p.name] for p in shown)
        cells = [
            MISSING if x is None else number(x * (100 if p.rate_like else 1), 3)
            for p, x in zip(shown, values, strict=True)
        ]
        rows.append([name, *cells, *_test(case)])
    names = [f"{p.name} (%)" if p.rate_like else p.name for p in shown]
    header = ["", *names, "Chi-square", "Restrictions", "p-value"]
    note = f"Each under the weights of {model.family}. Below 0.05, the data rejects the case."
    return Table(slug("restrictions", label), f"{label}: special cases", header, rows, note)


def _test(test: Mapping[str, Any]) -> list[str]:
    return [decimals(test["statistic"], 2), str(test["df"]), pvalue(test["pvalue"])]
