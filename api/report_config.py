"""A report's options from a TOML file."""

import difflib
import inspect
import tomllib
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ratefit.data.paths import note_input, user_path
from ratefit.data.read import read_rates
from ratefit.data.sources.download import is_download
from ratefit.data.sources.resolve import BUNDLED
from ratefit.estimation.problem.regressors import LAST
from ratefit.models.errors import ModelError

#: The keywords of `read_rates`.
READING = tuple(inspect.signature(read_rates).parameters)[1:]
_PATHS = ("data", "out", "checkpoint")


def read_config(path: Path, options: Collection[str]) -> dict[str, Any]:
    """`data`, the reader's options and the report's, by name. Its paths start from the file's own folder."""
    note_input(path)
    try:
        settings = _keywords(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise ModelError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path.name} is not valid TOML: {error}.") from None
    check_keys(path.name, settings, ["data", *READING, *options])
    for name, value in settings.items():
        if name in ("start", "end") and isinstance(value, int | date):
            settings[name] = str(value)
        elif name in ("tick", "averaged") or (name == "frequency" and isinstance(value, int | float)):
            continue  # the reader checks these
        elif name in (*READING, *_PATHS, "title") and not isinstance(value, str):
            raise ModelError(f"In {path.name}, {name} must be text in quotes; got {value!r}.")
        elif name in _PATHS:
            settings[name] = _source(path, value) if name == "data" else path.parent / user_path(value)
        elif isinstance(value, dict) and name in ("term_structure", "forecast"):
            for key in {"yields", "future_regressors"} & value.keys():
                if isinstance(value[key], str) and value[key] != LAST:
                    value[key] = _source(path, value[key])
    return settings


def _source(config: Path, name: str) -> str | Path:
    return name if name in (*BUNDLED, "-") or is_download(name) else config.parent / user_path(name)


def check_keys(place: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse an option that is not `known`, and name the nearest that is."""
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(str(name), known, 1)
            advice = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(known)}."
            raise ModelError(f"{place} has no option {name!r}. {advice}")


def _keywords(table: Mapping[str, Any]) -> dict[str, Any]:
    """Keys may be spelt as flags are."""
    return {
        key.replace("-", "_"): _keywords(value) if isinstance(value, dict) else value
        for key, value in table.items()
    }
