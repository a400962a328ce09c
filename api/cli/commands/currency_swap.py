"""`ratefit currency-swap`."""

from typing import Annotated

import typer

import ratefit
from ratefit.cli.output import AsJson, Seed, print_json, read_json
from ratefit.cli.shared_options import numbers


def currency_swap(
    model: Annotated[str, typer.Option(help="A potential model, such as potential-chain or potential-cosh.")],
    params: Annotated[str, typer.Option(metavar="JSON", help="The home currency's parameters.")],
    foreign: Annotated[
        str, typer.Option(metavar="JSON", help='Those that differ abroad, such as {"alpha": 0.03}.')
    ],
    fixed_rate: Annotated[float, typer.Option(help="On the foreign principal, as a decimal a year.")],
    state: Annotated[float | None, typer.Option(help="Today's state, unless --params has it.")] = None,
    regime: Annotated[
        str | None, typer.Option(metavar="N", help="A chain's state today, or a probability for each.")
    ] = None,
    maturities: Annotated[
        str | None, typer.Option(metavar="A,B", help="In years. By default up to 30.")
    ] = None,
    period: Annotated[float, typer.Option(help="The years between payments.")] = 0.5,
    expiry: Annotated[
        float | None, typer.Option(help="Start in this many years, and price the option to enter then.")
    ] = None,
    spot: Annotated[float, typer.Option(help="Today's home value of the foreign principal.")] = 1.0,
    method: Annotated[str, typer.Option(help="For the option: auto, or monte-carlo.")] = "auto",
    paths: Annotated[int | None, typer.Option(help="monte-carlo: paths (20000).")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Price swaps of floating interest at home for fixed interest abroad, by the potential approach.

    Example: ratefit currency-swap --model potential-chain --foreign '{"alpha": 0.03}' --fixed-rate 0.03
    --params '{"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}'
    """
    swaps = ratefit.potential.currency_swap(
        model,
        read_json("--params", params),
        foreign=read_json("--foreign", foreign) or {},
        fixed_rate=fixed_rate,
        state=state,
        regime=numbers("--regime", regime, float),
        maturities=numbers("--maturities", maturities, float),
        period=period,
        expiry=expiry,
        spot=spot,
        method=method,
        paths=paths,
        seed=seed,
    )
    if as_json:
        print_json(swaps.to_dict())
    else:
        print(swaps)
