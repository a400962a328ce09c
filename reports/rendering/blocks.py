"""What a report is made of. A plain string is a paragraph."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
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
class Equations:
    """Plain-text lines, which the page typesets."""

    kind: ClassVar[str] = "equations"
    lines: Sequence[str]


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "figure"
    #: Its file name, without an extension.
    name: str
    caption: str
    #: Draws on the empty matplotlib Figure that it is given as `ax`, or returns a Figure of its own.
    draw: Callable[..., Any]


@dataclass(frozen=True)
class Fold:
    """Detail that the page hides until it is asked for. It is whole in print."""

    kind: ClassVar[str] = "fold"
    title: str
    blocks: Sequence["Block"]


Block = str | Heading | Bullets | Code | Equations | Table | Picture | Fold


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]


def unfolded(blocks: Iterable[Block]) -> Iterator[Block]:
    """In reading order, with a heading in place of each fold."""
    for block in blocks:
        if isinstance(block, Fold):
            yield Heading(block.title)
            yield from unfolded(block.blocks)
        else:
            yield block


def mapped(change: Callable[[Block], Block | None], blocks: Iterable[Block]) -> list[Block]:
    """Every block changed, within folds too. Those that become None go, as do folds left empty."""
    changed = (
        replace(block, blocks=mapped(change, block.blocks)) if isinstance(block, Fold) else change(block)
        for block in blocks
    )
    return [block for block in changed if block and (not isinstance(block, Fold) or block.blocks)]
