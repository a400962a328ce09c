"""The options that choose a rate model and today's state, declared once for every command that prices."""

from typing import Annotated, Any

import typer

from ratefit.cli.option_groups import takes_group
from ratefit.cli.output import read_json
from ratefit.cli.shared_options import SavedFit, Shift, load_any_fit, numbers
from ratefit.models.errors import ModelError

EITHER = "Give either --model with --params, or --fit with a saved fit."
_YIELDS = 'a file of curves by date, or decimals by maturity such as {"1": 0.03, "10": 0.04}'


def _read(
    model: Annotated[
        str | None,
        typer.Option(help="NAME[:REGIMES], or with --curve a name such as hull-white."),
    ] = None,
    params: Annotated[
        str | None, typer.Option(metavar="JSON", help="The model's parameters, as a fit's JSON has them.")
    ] = None,
    fit: SavedFit = None,
    rate: Annotated[
        float | None, typer.Option(help="Today's short rate, as a decimal. By default a fit's last.")
    ] = None,
    regime: Annotated[
        str | None, typer.Option(metavar="N", help="Today's regime, or a probability for each: 0.3,0.7.")
    ] = None,
    risk_price: Annotated[
        float | None, typer.Option(help="The market price of risk (0). Below zero, it raises long yields.")
    ] = None,
    yields: Annotated[
        str | None,
        typer.Option(metavar="FILE", help=f"Zero yields to estimate the price of risk from: {_YIELDS}."),
    ] = None,
    curve: Annotated[
        str | None, typer.Option(metavar="FILE", help="Zero yields to match exactly, given as for --yields.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="The date to take from --yields or --curve.")] = None,
    units: Annotated[str | None, typer.Option(help="Of that file: percent, decimal or bp.")] = None,
    quote: Annotated[
        str | None,
        typer.Option(help="Convert that file's yields from par, simple, bond-equivalent or annual."),
    ] = None,
    shift: Shift = None,
) -> dict[str, Any]:
    if fit is not None and model is not None:
        raise ModelError(EITHER)
    files = [source for source in (yields, curve) if source is not None and not _is_json(source)]
    if (units or quote) and not files:
        raise ModelError("--units and --quote describe a file given as --yields or --curve.")
    return {
        "model": model if fit is None else load_any_fit(fit),
        "params": read_json("--params", params),
        "rate": rate,
        "regime": numbers("--regime", regime, float),
        "risk_price": risk_price,
        "yields": read_curves("--yields", yields, units=units, quote=quote),
        "curve": read_curves("--curve", curve, units=units, quote=quote),
        "date": date,
        "shift": shift,
    }


#: A command's parameter `rate_model` gets the arguments of `PricingModel`.
takes_rate_model = takes_group("rate_model", _read)


def read_curves(option: str, source: str | None, **options: Any) -> Any:
    """An option's yields: a mapping if it holds JSON, or else the panel in the file that it names."""
    if source is None or _is_json(source):
        return read_json(option, source)
    from ratefit.data.yields import read_yields

    return read_yields(source, **options)


def _is_json(source: str) -> bool:
    return source.lstrip().startswith(("{", "["))
