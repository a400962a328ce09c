"""The layout of `--help`. Typer's own headings need Rich, which takes longer to import than all the rest."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from ratefit.cli.data_options import READING_OPTIONS

#: In the order shown. Any other option is the command's own, and comes first.
_HEADINGS = {
    "Model": (
        *("model", "models", "params", "fit", "saved", "fix", "shift", "density", "transitions"),
        *("stationary", "regressors", "transition_regressors"),
    ),
    "Today's rate and curve": ("rate", "regime", "risk_price", "yields", "curve"),
    "Estimation": (
        "method",
        "methods",
        "starts",
        "lags",
        "options",
        "weights",
        "constraints",
        "decay_bounds",
    ),
    "Standard errors and intervals": ("errors", "intervals", "resamples", "profile"),
    "Posterior sampling": ("draws", "tune", "chains", "target_accept", "priors"),
    "Output": ("out", "save", "save_curves", "save_rates", "figure", "title", "as_json"),
    "Running": ("seed", "workers", "scheduler", "checkpoint", "help"),
    **READING_OPTIONS,
}
#: Where a command gives an option's name another meaning. None makes it the command's own.
_EXCEPTIONS: dict[str, dict[str, str | None]] = {
    "fit": {"replications": "Estimation"},
    "study": {"rate": None, "frequency": None},
    "price": {"method": None, "maturities": None},
    "default-risk": {"method": None, "draws": None},
}
for _name in ("price", "default-risk"):
    _EXCEPTIONS[_name] |= dict.fromkeys(("date", "units", "quote"), "Today's rate and curve")


class Command(TyperCommand):
    """Lists its options under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        usual = {name: heading for heading, names in _HEADINGS.items() for name in names}
        heading_of = usual | _EXCEPTIONS.get(self.name or "", {})
        sections: dict[str, list[tuple[str, str]]] = {
            name: [] for name in ("Arguments", "Options", *_HEADINGS)
        }
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                is_argument = param.param_type_name == "argument"
                heading = "Arguments" if is_argument else heading_of.get(param.name or "") or "Options"
                sections[heading].append(record)
        # Padded alike, so that the descriptions line up across the headings.
        width = min(max(len(flag) for rows in sections.values() for flag, _ in rows), 26)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl([(flag.ljust(width), text) for flag, text in rows], col_max=width)


class Group(TyperGroup):
    """Wraps a command's first sentence, where Typer would cut it off."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = [(name, (command.help or "").split("\n\n")[0]) for name, command in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)
