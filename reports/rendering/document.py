"""Writing a report's files. Nothing reaches its folder until all of them are ready."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ratefit.data.atomic import replace_together, staging
from ratefit.estimation.progress import Progress
from ratefit.estimation.to_json import to_json
from ratefit.reports.rendering.blocks import Picture, Section, mapped, unfolded
from ratefit.reports.rendering.html import render
from ratefit.reports.rendering.markdown import to_markdown
from ratefit.reports.rendering.pictures import render_all
from ratefit.reports.rendering.table import Table

_FOLDERS = ("figures", "tables")


def check_writable(out: Path) -> None:
    """Fail before the fitting rather than after it."""
    with staging(out):
        pass


def write_document(
    out: Path,
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    results: Mapping[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """Returns what it wrote to results.json."""
    sections = list(_with_distinct_names(sections))
    blocks = [block for section in sections for block in unfolded(section.blocks)]
    with staging(out) as stage:
        for folder in _FOLDERS:
            (stage / folder).mkdir()
        pictures = [block for block in blocks if isinstance(block, Picture)]
        images = _write_pictures(pictures, stage / "figures", progress)
        for table in (block for block in blocks if isinstance(block, Table)):
            (stage / "tables" / f"{table.name}.md").write_text(table.to_markdown(), encoding="utf-8")
            (stage / "tables" / f"{table.name}.tex").write_text(table.to_latex(), encoding="utf-8")
        page = render("report", title=title, subtitle=subtitle, sections=sections, images=images)
        (stage / "index.html").write_text(page, encoding="utf-8")
        (stage / "index.md").write_text(to_markdown(title, subtitle, sections), encoding="utf-8")
        files = [
            *sorted(path.relative_to(stage).as_posix() for path in stage.glob("*/*")),
            "results.json",
            "index.md",
            "index.html",
        ]
        record = dict(to_json({**results, "files": files}))
        (stage / "results.json").write_text(
            json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8"
        )
        replace_together(stage, out, files, _obsolete(out, files))
    return record


def _with_distinct_names(sections: Sequence[Section]) -> Iterator[Section]:
    taken: set[tuple[str, str]] = set()

    def renamed(block: Any) -> Any:
        if not isinstance(block, Picture | Table):
            return block
        while (block.kind, block.name) in taken:
            block = replace(block, name=f"{block.name}-again")
        taken.add((block.kind, block.name))
        return block

    return (replace(section, blocks=mapped(renamed, section.blocks)) for section in sections)


def _write_pictures(pictures: Sequence[Picture], folder: Path, progress: Progress) -> dict[str, str]:
    """Returns each PNG in base 64, by name."""
    images: dict[str, str] = {}
    progress("drawing", 0, len(pictures))
    for name, png, pdf in render_all(pictures):
        (folder / f"{name}.png").write_bytes(png)
        (folder / f"{name}.pdf").write_bytes(pdf)
        images[name] = base64.b64encode(png).decode()
        progress("drawing", len(images), len(pictures))
    return images


def _obsolete(out: Path, files: Sequence[str]) -> list[str]:
    """The earlier report's tables and figures that this one lacks. Other files in the folder are not ours."""
    results = out / "results.json"
    try:
        earlier = set(json.loads(results.read_bytes())["files"]) if results.is_file() else set()
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []
    present = (path for folder in _FOLDERS for path in (out / folder).glob("*") if not path.is_dir())
    return sorted({path.relative_to(out).as_posix() for path in present} & earlier - set(files))
