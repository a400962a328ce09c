"""The usual names of matched models. They are apart from the pricers, which are slow to import."""

MATCHED_NAMES = {
    "ho-lee": "merton",
    "hull-white": "vasicek",
    "extended-cir": "cir",
    "black-derman-toy": "gbm",
    "black-karasinski": "exponential-vasicek",
}
