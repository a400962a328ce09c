import re
from pathlib import Path

import ratefit as rf
import ratefit.estimation
from ratefit.estimation.caveats import BoundaryWarning, Caveat, FitWarning, uncoded
from ratefit.estimation.results.result import solution_of
from ratefit.reports.tables.advice import ADVICE
from support import us_fit


def doubted(fit, *caveats):
    return rf.Fit(solution_of(fit).with_caveats(caveats))


def worded(*fits):
    return list(rf.compare(list(fits)).summary().warnings)


def test_a_kind_is_worded_once_by_the_best_model_whatever_the_words_of_the_others():
    assert worded(
        doubted(
            us_fit("vasicek"), Caveat("unit-root", FitWarning, "Other words."), Caveat("x", FitWarning, "X.")
        ),
        doubted(us_fit("cir"), Caveat("unit-root", FitWarning, "No reversion.")),
    ) == [
        f"cir: No reversion. {ADVICE['unit-root']} A warning of this kind also applies to vasicek.",
        "vasicek: X.",
    ]


def test_caveats_that_name_a_parameter_or_have_no_code_are_all_kept():
    kappa, theta = (Caveat("on-bound", BoundaryWarning, f"{name} rests.") for name in ("kappa", "theta"))
    assert worded(
        doubted(us_fit("cir"), kappa, theta, uncoded("One.")),
        doubted(us_fit("vasicek"), theta, uncoded("Two.")),
    ) == [
        f"cir: kappa rests. theta rests. {ADVICE['on-bound']}",
        "cir: One.",
        f"vasicek: theta rests. {ADVICE['on-bound']}",
        "vasicek: Two.",
    ]


def test_all_advice_is_for_a_code_that_is_in_use():
    sources = Path(ratefit.estimation.__file__).parent.rglob("*.py")
    quoted = {word for path in sources for word in re.findall(r'"([a-z-]+)"', path.read_text("utf-8"))}
    assert set(ADVICE) <= quoted
