"""`ratefit default-risk`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.figure import check_figure, print_and_draw
from ratefit.cli.output import AsJson, Seed, read_json
from ratefit.cli.rate_model import takes_rate_model
from ratefit.cli.shared_options import Figure, numbers
from ratefit.models.errors import ModelError

_OVER_TIME = 'levels by time in years, such as {"0": 75, "10": 100}'


@takes_rate_model
def default_risk(
    rate_model: dict[str, Any],
    value: Annotated[float, typer.Option(help="The firm's value today.")],
    firm_volatility: Annotated[float, typer.Option(help="Of that value, as a decimal a year.")],
    barrier: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help=f"Default when the value first falls to this; or {_OVER_TIME}."),
    ] = None,
    debt: Annotated[
        float | None, typer.Option(help="Default if the value is below this at the horizon.")
    ] = None,
    leverage: Annotated[
        str | None,
        typer.Option(
            metavar="JSON",
            help='Make barrier / value revert: {"speed": 0.18, "target": 0.55, "sensitivity": 2.8}.',
        ),
    ] = None,
    correlation: Annotated[float, typer.Option(help="Between the firm's shocks and the rate's.")] = 0.0,
    other_correlations: Annotated[
        str | None, typer.Option(metavar="A,B", help="More to tabulate and draw, such as -0.8,0.8.")
    ] = None,
    horizons: Annotated[str | None, typer.Option(metavar="A,B", help="In years. By default 1 to 20.")] = None,
    recovery: Annotated[float, typer.Option(help="The share of its face that a defaulted bond pays.")] = 0.4,
    method: Annotated[
        str,
        typer.Option(
            help="closed-form, fortet, tree or monte-carlo; auto takes the first that applies. fortet-1d is "
            "Lin's approximation."
        ),
    ] = "auto",
    paths: Annotated[
        int | None, typer.Option(help="monte-carlo: paths (131072, or 32768 for a potential model).")
    ] = None,
    seed: Seed = 0,
    draws: Annotated[
        int | None, typer.Option(help="Draws of a fit's parameters for the bands; 0 for no bands.")
    ] = None,
    level: Annotated[float, typer.Option(help="Of the bands around a fit's results.")] = 0.95,
    state: Annotated[float | None, typer.Option(help="Today's state, for a potential model.")] = None,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """A firm's risk-neutral default probabilities, bond prices and credit spreads.

    The rate follows --fit, or --model with --params; with neither it stays at --rate.

    Example: ratefit default-risk --rate 0.04 --value 150 --barrier 75 --debt 100 --firm-volatility 0.2
    """
    check_figure(figure)
    risk = ratefit.default_risk(
        **rate_model,
        value=value,
        firm_volatility=firm_volatility,
        barrier=_read_barrier(barrier),
        debt=debt,
        leverage=read_json("--leverage", leverage),
        correlation=correlation,
        other_correlations=numbers("--other-correlations", other_correlations, float),
        horizons=numbers("--horizons", horizons, float),
        recovery=recovery,
        method=method,
        paths=paths,
        seed=seed,
        draws=draws,
        level=level,
        state=state,
    )
    print_and_draw(risk, as_json, figure, lambda ax: ratefit.plot.default_risk(risk, ax=ax))


def _read_barrier(text: str | None) -> float | dict[str, Any] | None:
    if text is None or text.lstrip().startswith("{"):
        return read_json("--barrier", text)
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"--barrier takes a number, or {_OVER_TIME}; got {text!r}.") from None
