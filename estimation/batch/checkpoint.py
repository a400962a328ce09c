"""Finished tasks on disk, one line of JSON each, so that an interrupted run carries on where it stopped."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any


def encode(value: Any) -> str:
    """Exact for floats, NaN among them. Arrays become lists."""
    return json.dumps(value, default=lambda array: array.tolist())


class Checkpoint:
    """The file is named by a hash of all that the answers depend on, so no other run can read them."""

    def __init__(self, folder: Path, identity: Any, required: bool) -> None:
        digest = hashlib.sha256(encode([identity, _versions()]).encode()).hexdigest()
        self.path, self._required = folder / f"ratefit-{digest[:24]}.jsonl", required
        self.add([])  # fail before the work rather than after it

    def read(self) -> dict[str, str]:
        """Each finished task's outcome by its item, both as JSON. A damaged line is done again."""
        try:
            lines = self.path.read_text(encoding="ascii", errors="replace").splitlines()
        except OSError:
            return {}
        fields = (line.split("\t") for line in lines)
        return {row[0]: row[1] for row in fields if len(row) == 3 and row[2] == _check(row[0], row[1])}

    def add(self, finished: Iterable[tuple[str, str]]) -> None:
        # The newline comes first, to end a line that a crash cut short.
        text = "".join(f"\n{item}\t{outcome}\t{_check(item, outcome)}" for item, outcome in finished)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="ascii") as file:
                file.write(text)
        except OSError:
            if self._required:  # a cache that nobody asked for must not stop the run
                raise


def _check(item: str, outcome: str) -> str:
    return hashlib.sha256((item + outcome).encode()).hexdigest()[:8]


@cache
def _versions() -> list[str]:
    return [metadata.version(name) for name in ("ratefit", "numpy", "scipy")]
