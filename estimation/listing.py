"""What each registered model is, and what can be done with it."""

from typing import Any

import numpy as np

from ratefit.estimation.methods import METHODS
from ratefit.models.conditional.extensions import EXTENSIONS
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import MODELS


def list_models() -> list[dict[str, Any]]:
    """A record of each registered model, as `ratefit models` shows it."""
    return [
        {
            "name": name,
            "equation": model.equation,
            "parameters": [p.name for p in model.parameters],
            "densities": list(model.densities),
            "methods": [key for key, method in METHODS.items() if method.suits(RegimeModel(model))],
            "parts": list(model.parts),
            "shift": bool(np.isfinite(model.domain[0])),
            "extensions": [word for word, extension in EXTENSIONS.items() if name in extension.models],
        }
        for name, model in MODELS.items()
    ]


def list_extensions() -> list[dict[str, Any]]:
    """A record of each extension, with the models and the other extensions that it goes with."""
    return [{"name": word, **extension._asdict()} for word, extension in EXTENSIONS.items()]
