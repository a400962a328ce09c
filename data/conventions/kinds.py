"""What a curve's columns hold, by their headers: zero yields, par yields, forward rates or discounts."""

import re
from collections.abc import Iterable, Sequence

from ratefit.data.cells.words import fold, without_links
from ratefit.data.conventions.par import PAR_QUOTES
from ratefit.data.conventions.tickers import ticker_kind
from ratefit.data.remarks import Remarks, listed

#: Each kind in words. Those that are not zero yields or forward rates are named as their `quote` is.
KINDS = {
    "zero": "zero yields",
    "annual": "annually compounded zero yields",
    "par": "par yields",
    "par-annual": "par yields with yearly coupons",
    "discount": "bank discount rates",
    "discount-factor": "discount factors",
    "forward": "forward rates",
}
#: Insurance regulators head their curves with a last liquid point and an ultimate forward rate.
INSURANCE_CURVE = re.compile(r"\b(llp|ufr|eiopa)\b|ultimate forward|last liquid point")
#: The first that matches decides, so a zero-coupon forward rate is a forward rate.
_WORDS = {
    "forward": r"(?<!ultimate )(?<!carried )(?<!filled )(?<![a-z])f(orwar|w)ds?(?![a-z]|.(look|fill|guid))"
    r"|terminzins|taux a terme|^(sven1?f|threeff|tipsf)\d|\bif \d+[my]|(?<![a-z\d])\d+(y\d+y|m\d+[my])\b",
    "discount-factor": r"discount.factor|diskontfaktor|zero(.coupon)?( bond)? price|^(df|discount)$",
    "annual": rf"{INSURANCE_CURVE.pattern}|(zero|spot).*(?<!semi.)\bannual(ly)? compound",
    "zero": r"(?<![a-z])(zeros?|spot|strips)(?![a-z]|.(lower|bound))|nullkupon|^(sveny|threefy|tipsy)\d"
    r"|\bsr \d+[my]",
    "par-annual": r"\bpar\b.*(?<!semi.)\bannual coupon|jahrlichen kupon|\beuro?\b.*\bswap rate",
    "par": r"\bpar.(yield|curve|rate|bond|coupon|real)|^par( \d|$)|\d[a-z]* par$|constant.maturit|\bcmt\b"
    r"|(coupon|bond).equivalent|\bswap rate|(y|yr|year) swaps?$|\bpy \d+[my]"
    r"|^bc \d|riflgfc|^round b1 yield|^([dw]?gs|[dw]?fii|[dwm]swp|svenpy|tipspy)\d",
    "discount": r"bank discount|discount (basis|yield)|^[dw]?tb\d|^round b1 close",
}
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}
#: What a curve was made from is not what it is.
_ORIGIN = re.compile(r"\b(derived|bootstrapped|stripped|computed|calculated|estimated|implied) (from|by) .*")
#: The US Treasury's download of par yields has no title, and is known by these headers.
_TREASURY_HEADERS = {"3 mo", "6 mo", "1 yr", "2 yr", "3 yr", "5 yr", "7 yr", "10 yr"}
#: A longer line of a title or footnote is prose, which may mention any kind in passing.
_LONGEST_TITLE = 20


def column_kind(labels: Iterable[str]) -> str | None:
    """The kind that a column's header rows state, in words or by a publisher's code."""
    texts = [_ORIGIN.sub("", fold(without_links(label))) for label in labels]
    stated = (kind for kind, pattern in _PATTERNS.items() if any(map(pattern.search, texts)))
    return next(stated, None) or next(filter(None, map(ticker_kind, texts)), None)


def source_kind(names: Sequence[str], context: str, source: str) -> str | None:
    """The kind of columns that state none themselves: by the titles, the file's name or the publisher."""
    titles = [line for line in context.splitlines() if len(line.split()) <= _LONGEST_TITLE]
    if stated := {column_kind([title]) for title in titles} - {None}:
        if "annual" in stated:
            stated -= {"zero", "par"}  # a regulator's notes name the swaps that its curve is fitted to
        return stated.pop() if len(stated) == 1 else None
    is_treasurys = source.endswith("us-treasury") or set(map(fold, names)) >= _TREASURY_HEADERS
    return column_kind([re.sub(r"[-.]", " ", source)]) or ("par" if is_treasurys else None)


def shared_kind(kinds: Sequence[str | None], names: Sequence[str], remarks: Remarks) -> str | None:
    """The one kind of a panel's columns. Bills' discount rates may stand beside any yields."""
    stated = {kind: name for kind, name in zip(kinds, names, strict=True) if kind not in (None, "discount")}
    if len(stated) < 2:
        return next(iter(stated), "discount" if set(kinds) == {"discount"} else None)
    kind = next(kind for kind in _WORDS if kind in stated)
    remarks.warn(
        f"The columns {listed(list(stated.values()))} hold {' and '.join(KINDS[str(k)] for k in stated)}, "
        f"but all are taken as {KINDS[kind]}. Choose those of one kind with column or maturities."
    )
    return kind


def preferred_kinds(quote: str | None) -> list[set[str]]:
    """Which columns to read, best first, where a source has several kinds at one maturity."""
    asked = set(PAR_QUOTES) if quote in (*PAR_QUOTES, "bond-equivalent") else {str(quote)}
    return [asked, {"zero", "annual"}]
