"""The published studies of the estimators: `python benchmarks/studies.py [bias] [calibration]`."""

import sys

import ratefit as rf
from common import header, row

TRUTH = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
PRIORS = {
    "rho": {"dist": "Normal", "mu": 0.9, "sigma": 0.03},
    "intercept": {"dist": "Normal", "mu": 0.005, "sigma": 0.001},
    "sd": {"dist": "LogNormal", "mu": -6, "sigma": 0.8},
}
STICKY = {"transition": {"dist": "Dirichlet", "a": [[18, 2], [2, 18]]}}


def bias():
    methods = ["mle", "bias-corrected"]
    study = rf.study("vasicek", TRUTH, methods=methods, sizes=[120, 600], replications=150)
    header("Months", "Method", "Bias of kappa", "Median bias", "RMSE")
    for (size, method), x in study.table.xs("kappa", level="parameter").iterrows():
        errors = f"{x.bias:.3f} ({x.bias_error:.3f})", f"{x.median_bias:.3f}", f"{x.rmse:.3f}"
        row(size, f"`{method}`", *errors)
    print(f"\n{study.runs}")


def calibration():
    header("Model", "Quantities", "Least p-value of the ranks", "Coverage", "Unconverged", "Failures")
    for model, priors, replications in (("vasicek", PRIORS, 500), ("vasicek:2", PRIORS | STICKY, 300)):
        study = rf.study(model, priors=priors, sizes=120, replications=replications, options={"draws": 500})
        table, (run,) = study.table, study.runs.itertuples()
        covered = f"{table['coverage'].min():.0%} to {table['coverage'].max():.0%}"
        row(
            f"`{model}`",
            len(table),
            f"{table['rank_pvalue'].min():.3f}",
            covered,
            run.unconverged,
            run.failures,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ["bias", "calibration"]:
        globals()[name]()
