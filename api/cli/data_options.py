"""DATA and the options that describe it, declared once for every command."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ratefit.data.errors import DataError
from ratefit.keywords import given

if TYPE_CHECKING:
    from ratefit.data.panel import YieldPanel
    from ratefit.data.series import RateSeries

_Read = TypeVar("_Read")

_SOURCE = "A file, - for standard input, fred:SERIES, boc:SERIES, or us-tbill, us-fedfunds or us-treasury."

#: The keywords of `read_rates`, with their types and help.
_OPTIONS: dict[str, tuple[type, str]] = {
    "column": (str, "The column of rates, where there are several."),
    "start": (str, "The first period: 1954, 1954-01 or 1954-01-31."),
    "end": (str, "The last period, all of it."),
    "units": (str, "percent, decimal or bp. By default, judged from the file."),
    "per": (str, "The period the rates are quoted for: year (the default), month, week, day, ..."),
    "quote": (str, "Convert to continuous compounding from discount, simple, bond-equivalent or annual."),
    "tenor": (str, "The instrument's life, for --quote: 3m, 1y, 91d or 13w."),
    "day_count": (
        str,
        "How the quote accrues: actual/360, actual/365, actual/actual, 30/360 or nominal/365.",
    ),
    "frequency": (str, "daily, weekly, monthly, ... or a step such as 1/250. By default, from the dates."),
    "fill": (str, "forward carries each rate until the next, as for a policy rate; none leaves gaps."),
    "resample": (str, "Thin the rates to weekly, monthly, quarterly or annual."),
    "aggregate": (str, "For --resample: each period's last value (the default) or its mean."),
    "averaged": (
        bool,
        "Each rate is its period's mean, as bundled rates and resampled means are.",
    ),
    "tick": (float, "The quotes' rounding unit as a decimal rate. By default, found from the values."),
    "sheet": (str, "The workbook's sheet, where several hold rates."),
    "date_column": (str, "The column of dates, where there are several."),
    "date_order": (str, "dmy, mdy or ymd, where the dates don't settle it."),
    "decimal": (str, "The decimal mark, '.' or ',', where the numbers don't settle it."),
}

#: Those of `read_yields`.
_PANEL_OPTIONS = {
    name: option for name, option in _OPTIONS.items() if name not in ("per", "tick", "averaged", "fill")
} | {
    "column": (str, "Keep only the columns whose headers have these words or this prefix."),
    "quote": (str, "Convert to continuous zero yields from par, par-annual, annual, discount-factor, ..."),
    "tenor": (str, "With --quote forward, how long each forward rate lasts. By default an instant."),
    "maturities": (str, "Each column's maturity, such as 3m,1y,10y. By default, from the headers."),
    "maturity_column": (str, "The column of maturities, in a table with a row for each."),
    "maturity_unit": (str, "days, weeks, months or years, for maturities that are bare numbers."),
}

#: By their heading in `--help`.
READING_OPTIONS = {
    "Choosing the data": ("column", "columns", "start", "end", "date", "fill", "resample", "aggregate"),
    "What the numbers mean": (
        *("units", "per", "quote", "tenor", "day_count", "frequency", "averaged", "tick"),
        *("maturities", "maturity_unit"),
    ),
    "Reading the file": ("sheet", "date_column", "maturity_column", "date_order", "decimal"),
}


@dataclass(frozen=True)
class Data:
    source: str
    options: dict[str, Any]

    def read(self) -> "RateSeries":
        from ratefit.data.read import read_rates

        return self._through(read_rates, _OPTIONS, "one series of rates")

    def read_panel(self) -> "YieldPanel":
        from ratefit.data.yields import read_yields

        return self._through(read_yields, _PANEL_OPTIONS, "a panel of yields")

    def read_like(self, old: Any) -> Any:
        """As the rates or the yields of a fit were read, unless the options say otherwise."""
        from ratefit.data.panel import YieldPanel
        from ratefit.data.updating import read_like

        known = _PANEL_OPTIONS if isinstance(old, YieldPanel) else _OPTIONS
        return self._through(lambda source, **options: read_like(old, source, options), known, "this fit")

    def _through(self, reader: Callable[..., _Read], known: dict[str, Any], what: str) -> _Read:
        for name in self.options.keys() - known:
            raise DataError(f"--{name.replace('_', '-')} does not apply to {what}.")
        try:
            return reader(self.source, **self.options)
        except DataError as error:
            raise DataError(with_flags(str(error))) from None


#: The default of a command that can do without DATA.
NO_DATA = Data("", {})


def with_flags(message: str) -> str:
    """The reader's advice as it is typed here: `Set date_order` becomes `Set --date-order`."""
    option = rf"\b(?:{'|'.join(_OPTIONS | _PANEL_OPTIONS)})\b"
    return re.sub(
        rf"\b(?:[Ss]et|with) {option}(?: or {option})?",
        lambda advice: re.sub(option, lambda name: f"--{name[0].replace('_', '-')}", advice[0]),
        message,
    )


def takes_data(
    command: Callable[..., None], reading: dict[str, tuple[type, str]] = _OPTIONS
) -> Callable[..., None]:
    """Show Typer the command's first parameter as the DATA argument and its options."""

    @functools.wraps(command)
    def run(data: str, **arguments: Any) -> None:
        options = given(**{name: arguments.pop(name) for name in reading})
        command(Data(data, options), **arguments)

    first, *own = inspect.signature(command).parameters.values()
    source = first.replace(annotation=Annotated[str, typer.Argument(help=_SOURCE, show_default=False)])
    source = source.replace(default="") if first.default is NO_DATA else source
    shared = [
        first.replace(name=name, default=None, annotation=Annotated[kind | None, typer.Option(help=text)])
        for name, (kind, text) in reading.items()
    ]
    parameters = [source, *own, *shared]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def takes_yields(command: Callable[..., None]) -> Callable[..., None]:
    """`takes_data` for a command that reads a panel of yields."""
    return takes_data(command, _PANEL_OPTIONS)


def takes_either(command: Callable[..., None]) -> Callable[..., None]:
    """`takes_data` for a command that reads one series or a panel."""
    return takes_data(command, _PANEL_OPTIONS | _OPTIONS)
