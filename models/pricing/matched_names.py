"""The usual names of matched models. They are apart from the pricers, which are slow to import."""

MATCHED_NAMES = {
    "ho-lee": "merton",
    "hull-white": "vasicek",
    "extended-cir": "cir",
    "black-derman-toy": "gbm",
    "black-karasinski": "exponential-vasicek",
}


def unmatched_name(name: object) -> str | None:
    """The model that a name such as hull-white matches to a curve, or None for any other name."""
    return MATCHED_NAMES.get(str(name).strip().lower())
