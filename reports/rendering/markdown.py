"""A whole report as Markdown, which a code host can show. Its figures are the files beside it."""

import re
from collections.abc import Sequence

from ratefit.reports.rendering.blocks import Block, Bullets, Code, Equations, Fold, Heading, Picture, Section
from ratefit.reports.rendering.escaping import markdown, printable


def to_markdown(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    parts = [f"# {markdown(title)}", _paragraph(subtitle)]
    for section in sections:
        parts += [f"## {markdown(section.title)}", *map(_block, section.blocks)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _paragraph(text: str) -> str:
    """A name at its start must not open a list or a block of code."""
    return re.sub(r"^(\d*)([-+=]|[.)](?= |$))", r"\1\\\2", markdown(text).strip())


def _block(block: Block) -> str:
    if isinstance(block, str):
        return _paragraph(block)
    if isinstance(block, Heading):
        return f"### {markdown(block.text)}"
    if isinstance(block, Fold):
        return "\n\n".join(filter(None, map(_block, [Heading(block.title), *block.blocks])))
    if isinstance(block, Bullets):
        return "\n".join(f"- {_paragraph(item)}" for item in block.items)
    if isinstance(block, Code | Equations):
        text = "\n".join(map(printable, block.lines))
        fence = "`" * max([2, *map(len, re.findall("`+", text))]) + "`"
        return f"{fence}text\n{text}\n{fence}"
    if isinstance(block, Picture):
        return f"![{markdown(block.caption)}](figures/{block.name}.png)\n\n{_paragraph(block.caption)}"
    return block.to_markdown().rstrip()
