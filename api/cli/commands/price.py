"""`ratefit price`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.figure import check_figure, print_and_draw
from ratefit.cli.output import AsJson, Seed, read_json
from ratefit.cli.rate_model import EITHER, takes_rate_model
from ratefit.cli.shared_options import Figure, numbers
from ratefit.models.errors import ModelError


@takes_rate_model
def price(
    rate_model: dict[str, Any],
    maturities: Annotated[
        str | None, typer.Option(metavar="A,B", help="In years. By default 0.25 to 30, or those of --curve.")
    ] = None,
    coupon: Annotated[
        float | None, typer.Option(help="Also price bonds that pay this decimal rate a year.")
    ] = None,
    option: Annotated[
        str | None,
        typer.Option(help="call or put on each bond; cap, floor, payer-swaption or receiver-swaption."),
    ] = None,
    strike: Annotated[
        float | None,
        typer.Option(help="For a call or put, a price for a face of 1; otherwise a decimal rate."),
    ] = None,
    payoff: Annotated[
        str | None,
        typer.Option(metavar="JSON", help='What a claim pays, by its bond\'s price: {"0.8": 0, "0.9": 0.1}.'),
    ] = None,
    expiry: Annotated[
        float | None, typer.Option(help="In years; for a cap or floor, the first reset.")
    ] = None,
    period: Annotated[
        float | None, typer.Option(help="The years between payments (0.5; for a cap or floor, 0.25).")
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(help="Also give the mean and sd of yields this many years ahead.")
    ] = None,
    method: Annotated[str, typer.Option(help="auto for the model's own, or monte-carlo.")] = "auto",
    paths: Annotated[int | None, typer.Option(help="monte-carlo: paths (20000).")] = None,
    seed: Seed = 0,
    level: Annotated[float, typer.Option(help="Of the bands around a fit's prices.")] = 0.95,
    figure: Figure = None,
    as_json: AsJson = False,
) -> None:
    """Price bonds, yield curves and options, from a fit or from given parameters.

    The model may also be potential-chain, or another of the potential approach.

    Example: ratefit price --model cir --params '{"kappa": 0.2, "theta": 0.05, "sigma": 0.05}' --rate 0.03
    """
    if rate_model["model"] is None:
        raise ModelError(EITHER)
    check_figure(figure)
    terms: dict[str, Any] = {"option": option, "strike": strike, "expiry": expiry, "period": period}
    terms |= {"coupon": coupon, "payoff": read_json("--payoff", payoff)}
    terms |= {"horizon": horizon, "method": method, "paths": paths, "seed": seed, "level": level}
    found = ratefit.price(**rate_model, maturities=numbers("--maturities", maturities, float), **terms)
    print_and_draw(found, as_json, figure, lambda ax: ratefit.plot.term_structure(found, ax=ax))
