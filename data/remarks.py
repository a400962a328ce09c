"""What the reader tells the user beside the numbers, and how it words text from a file."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from warnings import warn as issue_warning

from ratefit.data.errors import DataError, DataWarning


@dataclass
class Remarks:
    """Sentences on what was assumed (`notes`) and on what may be wrong (`warnings`), each said once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def add(self, other: "Remarks") -> None:
        for sentence in other.notes:
            self.note(sentence)
        for sentence in other.warnings:
            self.warn(sentence)

    def issue_warnings(self) -> None:
        """Issue the warnings, as from the caller of the public reader."""
        for sentence in self.warnings:
            issue_warning(sentence, DataWarning, stacklevel=3)


def printable(text: str) -> str:
    """One line, without the control characters that move a terminal's cursor or reorder what follows."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(char) in hidden else char for char in text)


def shown(text: object, most: int = 80) -> str:
    """Text from a file, quoted, cut short and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def listed(names: Sequence[str], most: int = 40) -> str:
    """Quoted names with commas between, and a count of those beyond `most`."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shown(name) for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    """Such as `1 row` or `3 rows`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is neither None nor one of the choices."""
    if value is not None and not (isinstance(value, str) and value in choices):
        raise DataError(f"Unknown {option} {value!r}. Choose from {', '.join(choices)}.")
