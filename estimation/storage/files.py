"""The files of a saved fit. They are replaced whole, or not at all."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ratefit.data.atomic import check_replaceable, is_stream, replacing, resolved
from ratefit.data.errors import DataError
from ratefit.data.paths import user_path
from ratefit.estimation.bayes import compat


def write_saved(
    path: str | os.PathLike[str],
    idata: Any,
    to_record: Callable[[str | None], dict[str, Any]],
    from_record: Callable[[dict[str, Any], Path], object],
) -> Path:
    """The draws go first, under a name made from their hash, so the JSON always names a whole file.

    `to_record` takes that name. Nothing is written unless `from_record` can open the record again.
    """
    path = user_path(path)
    check_replaceable(path)
    if idata is not None and is_stream(path):
        raise DataError(f"A posterior is saved as two files, so it cannot go to {str(path)!r}. Name a file.")
    target = resolved(path)
    earlier = _draws_name(target) if target.is_file() else None
    with ExitStack() as undo:
        others = set() if idata is None else set(target.parent.glob("*.nc"))
        draws = None if idata is None else _save_draws(idata, target)
        if draws and target.with_name(draws) not in others:
            undo.callback(_remove_unused_draws, target, draws)
        text = json.dumps(to_record(draws), allow_nan=False)
        try:
            from_record(json.loads(text), path)
        except DataError as error:
            raise DataError(f"Nothing was saved, since the file could not be opened again. {error}") from None
        with replacing(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
    if earlier:
        _remove_unused_draws(target, earlier)
    return path


def _draws_name(path: Path) -> str | None:
    try:
        return str(json.loads(path.read_bytes())["state"]["draws"])
    except (OSError, ValueError, RecursionError, LookupError, TypeError):
        return None


def _remove_unused_draws(path: Path, name: str) -> None:
    """Only draws under this file's own name: a renamed copy may share its draws with the original."""
    if re.fullmatch(re.escape(path.name) + r"\.[0-9a-f]{12}\.nc", name) and _draws_name(path) != name:
        path.with_name(name).unlink(missing_ok=True)


def _save_draws(idata: Any, path: Path) -> str:
    import xarray

    groups = {name: group.drop_attrs().drop_encoding() for name, group in compat.to_groups(idata).items()}
    content = bytes(xarray.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))
    name = f"{path.name}.{hashlib.sha256(content).hexdigest()[:12]}.nc"
    with replacing(path.with_name(name)) as temporary:
        if path.is_file():  # the draws of a private fit are private
            shutil.copymode(path, temporary)
        temporary.write_bytes(content)
    return name


def load_draws(path: Path, name: str) -> Any:
    """ArviZ's container, from the file of that name beside `path`."""
    import xarray

    draws = path.with_name(name)  # refuses a name that leads to another folder
    if not draws.exists():
        draws = resolved(path).with_name(name)
    try:
        content = draws.read_bytes()
    except OSError:
        raise DataError(
            f"The draws of {path.name} are in {name}, which must be kept in the same folder."
        ) from None
    if not name.endswith(f"{hashlib.sha256(content).hexdigest()[:12]}.nc"):
        raise DataError(f"{name}, which holds the draws of {path.name}, has been changed or cut short.")
    with xarray.open_datatree(draws, engine="h5netcdf") as tree:
        return compat.to_container(compat.to_groups(tree.load()))
