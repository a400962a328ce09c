"""Data vendors' tickers, whose maturity or kind no general rule would find."""

import re

from ratefit.data.cells.words import fold

#: Bloomberg counts years, then months by the letters A to K, or weeks by Z: USSW1F is 18 months.
_BLOOMBERG_SWAP = re.compile(
    r"(?P<curve>usosfr|usswap|eeswe|euswe|bpsws|(?:us|eu|bp|jy|sf|cd|ad|nd|sk|nk|dk)s[wao])"
    r"(?P<number>\d{0,2})(?P<letter>[a-kz]?)(?: \w{3,4})?(?: curncy| index)?(?: px \w+)?"
)
_BLOOMBERG_BOND = re.compile(
    r"(?P<curve>usgg|gt(?=.* govt)|gdbr|gukg|gjgb|gfrn|gbtpgr|gcan|gacgb|gspg|gswiss)"
    r"(?P<number>\d{1,2})(?:yr?)?(?: index| govt)?(?: px \w+)?"
)
#: Refinitiv's benchmark bonds, such as US2YT=RR.
_REFINITIV_BOND = re.compile(r"(?P<curve>[a-z]{2})(?P<number>\d{1,2})(?P<unit>[my])t=(?:rr|x|tweb)")
_YAHOO = {
    "^irx": (13, "w", "discount"),
    "^fvx": (5, "y", "par"),
    "^tnx": (10, "y", "par"),
    "^tyx": (30, "y", "par"),
}
#: Overnight swaps pay once a year, as do the swaps and bonds of continental Europe, but for Italy's bonds.
_YEARLY = re.compile(
    r"usosfr|bpsws|..so|(eu|ee|sf|sk|nk|dk)s\w+|gdbr|gfrn|gspg|gswiss|de|fr|es|nl|be|at|ch|se"
)


def ticker_tenor(label: str) -> tuple[int, str] | None:
    """The length and unit of a ticker's maturity."""
    ticker = _parse(fold(label))
    return ticker and ticker[:2]


def ticker_kind(label: str) -> str | None:
    """What a ticker quotes. Swap rates and the yields of benchmark bonds are par yields."""
    ticker = _parse(fold(label))
    return ticker and ticker[2]


def _parse(text: str) -> tuple[int, str, str] | None:
    if match := _BLOOMBERG_SWAP.fullmatch(text):
        number, letter = int(match["number"] or 0), match["letter"]
        if letter in ("", "z"):
            length, unit = number, "w" if letter else "y"
        else:
            length, unit = 12 * number + ord(letter) - ord("a") + 1, "m"
    elif match := _BLOOMBERG_BOND.fullmatch(text) or _REFINITIV_BOND.fullmatch(text):
        length, unit = int(match["number"]), match.groupdict().get("unit", "y")
    else:
        return _YAHOO.get(text)
    return (length, unit, "par-annual" if _YEARLY.fullmatch(match["curve"]) else "par") if length else None
