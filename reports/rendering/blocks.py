"""What a report is made of. A plain string is a paragraph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ratefit.reports.rendering.table import Table


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]
    #: "findings", "warnings" or nothing.
    style: str = ""


@dataclass(frozen=True)
class Code:
    kind: ClassVar[str] = "code"
    lines: Sequence[str]


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "figure"
    #: Its file name, without an extension.
    name: str
    caption: str
    #: Draws on the empty matplotlib Figure that it is given as `ax`.
    draw: Callable[..., Any]


Block = str | Heading | Bullets | Code | Table | Picture


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]
