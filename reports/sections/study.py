"""A Monte Carlo study, in tables and sentences."""

import math
from collections.abc import Iterator
from functools import partial

from ratefit.estimation.studies.study import Experiment, design_of
from ratefit.reports.rendering.blocks import Block, Bullets, Picture
from ratefit.reports.rendering.formats import (
    MISSING,
    decimals,
    number,
    percent,
    places_for,
    pvalue,
    uncertain,
)
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.fits import unit_of
from ratefit.reports.tables.summary import Summary

_NOTE = (
    "Monte Carlo errors are in brackets. Coverage is of the 95% interval over all replications: one that "
    "failed or gave no interval counts as a miss. Where a few estimates are far out, as theta's are when "
    "kappa is near zero, the median is the better guide to the bias."
)


def summarize_study(result: Experiment) -> Summary:
    """A study's design, its accuracy at each sample size, and its failures."""
    return Summary([_design(result)], list(_tables(result)), (), result.warnings)


def study_blocks(result: Experiment) -> Iterator[Block]:
    """The report's section on a Monte Carlo study."""
    from ratefit.reports.figures.studies import study

    yield _design(result)
    if result.warnings:
        yield Bullets(result.warnings, "warnings")
    yield from _tables(result)
    caption = "Bias, RMSE and the coverage of 95% intervals, with two Monte Carlo errors either side."
    yield Picture("study", caption, partial(study, result))


def _design(result: Experiment) -> str:
    task = design_of(result).task
    truth = "parameters drawn from the priors" if design_of(result).calibrates else "known parameters"
    return (
        f"{result.runs['replications'].iloc[0]:,} {task.frequency} series of each size are simulated from "
        f"{result.model} with {truth}, starting at {percent(task.rate)}, and fitted (seed {result.seed})."
    )


def _tables(result: Experiment) -> Iterator[Table]:
    sizes = result.table.index.unique("size")
    last = "Calibration p-value" if design_of(result).calibrates else "Truth"
    header = ["Parameter", "Estimator", last, "Bias", "Median bias", "RMSE", "Coverage (%)", "Unbounded (%)"]
    for size, accuracy in result.table.groupby("size"):
        rows: list[list[Cell]] = []
        for quantity in design_of(result).quantities:
            unit, scale = unit_of(quantity)
            for (_, method), row in accuracy.xs(quantity.name, level="parameter").iterrows():
                rows.append(
                    [
                        quantity.name + unit,
                        method,
                        pvalue(row["rank_pvalue"])
                        if design_of(result).calibrates
                        else number(scale * row["truth"]),
                        _with_error(scale * row["bias"], scale * row["bias_error"]),
                        number(scale * row["median_bias"], 2),
                        _with_error(scale * row["rmse"], scale * row["rmse_error"]),
                        (decimals(100 * row["coverage"], 1), f"({decimals(100 * row['coverage_error'], 1)})")
                        if row["intervals"]
                        else MISSING,
                        decimals(100 * row["unbounded"], 0) if row["intervals"] else MISSING,
                    ]
                )
        note = _NOTE if size == sizes[-1] else ""
        yield Table(f"study-{size}", f"Samples of {size:,} rates", header, rows, note, labels=2)
    counts = ("failures", "unconverged", "warned")
    rows = [
        [method, f"{size:,}", *(f"{run[name]:,.0f}" for name in counts), number(run["seconds"], 2)]
        for (size, method), run in result.runs.iterrows()
    ]
    header = ["Estimator", "Rates", "Failed", "Did not converge", "Warned", "Seconds a fit"]
    yield Table("study-runs", "How the fits fared", header, rows)


def _with_error(value: float, error: float) -> Cell:
    places = places_for(error)
    return uncertain(value, places), "" if math.isnan(error) else f"({uncertain(error, places)})"
