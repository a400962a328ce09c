"""Figures as files, in the report's style."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from ratefit.data.atomic import replacing
from ratefit.estimation.batch.backends import on_processes
from ratefit.estimation.batch.parallel import local_workers
from ratefit.reports.rendering.blocks import Picture

_STYLE = {"font.size": 9.5, "axes.titlesize": 10, "pdf.fonttype": 42, "agg.path.chunksize": 10_000}
#: Fewer figures than this do not repay starting a worker.
_FIGURES_A_WORKER = 6


class Rendered(NamedTuple):
    name: str
    png: bytes
    pdf: bytes


def render_all(pictures: Sequence[Picture]) -> Iterator[Rendered]:
    """In any order. Layout and fonts take most of the time, so workers do those."""
    workers = min(local_workers(), len(pictures) // _FIGURES_A_WORKER)
    if workers < 2:
        for picture in pictures:
            yield _render(picture.name, _figure(picture.draw))
        return
    figures = [(picture.name, _figure(picture.draw)) for picture in pictures]
    with closing(on_processes(_render_batch, figures, workers)) as batches:
        for batch in batches:
            yield from batch


def save_figure(draw: Callable[..., Any], path: Path) -> None:
    """One figure, in the format that its name ends with."""
    figure = _figure(draw)
    with _styled(), replacing(path) as temporary:
        figure.savefig(temporary, dpi=160, format=path.suffix[1:].lower())


@contextmanager
def _styled() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the name is whole in the report's text
        yield


def _figure(draw: Callable[..., Any]) -> Figure:
    with _styled():
        figure = Figure(layout="constrained")
        own = draw(ax=figure)
    return own if isinstance(own, Figure) else figure


def _render(name: str, figure: Figure) -> Rendered:
    png, pdf = io.BytesIO(), io.BytesIO()
    with _styled():
        if engine := figure.get_layout_engine():  # once, since with an engine each save draws twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=160)
        figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    return Rendered(name, png.getvalue(), pdf.getvalue())


def _render_batch(figures: Sequence[tuple[str, Figure]]) -> list[Rendered]:
    return [_render(name, figure) for name, figure in figures]
