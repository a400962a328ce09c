"""How a series or a panel shows itself. pandas does the work, since `reports` is not imported from here."""

from html import escape
from typing import Any

import pandas as pd

from ratefit.data.remarks import printable


class DisplayedRates:
    """The summary, the figure and the notebook's display of rates that have been read."""

    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Tabulate the range of the rates, for reading. `ratefit.describe` says more about a series.

        Returns
        -------
        DataFrame
            The `count`, and in percent a year the `mean`, `sd`, `min`, `max` and `last` of the series, or of
            each maturity.
        """
        percent = 100 * self._labelled()
        figures = {"count": percent.count(), "mean": percent.mean(), "sd": percent.std()}
        figures |= {"min": percent.min(), "max": percent.max(), "last": percent.iloc[-1]}
        return pd.DataFrame(figures).rename_axis(columns="% a year").round(3)

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the rates through time, or a single curve by maturity.

        Parameters
        ----------
        ax : Axes or Figure, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=(9, 3.6), layout="constrained")
        if hasattr(ax, "subplots"):
            ax = ax.subplots()
            ax.spines[["top", "right"]].set_visible(False)
        self._draw(ax)
        ax.set(ylabel="Rate (% a year)", xmargin=0.01)
        return ax

    def _labelled(self) -> pd.DataFrame:
        """The decimal rates, with a column for each series under the name that is shown."""
        raise NotImplementedError

    def _draw(self, ax: Any) -> None:
        from matplotlib import colormaps

        percent = 100 * self._labelled()
        count = percent.shape[1]
        ax.set_prop_cycle(color=[colormaps["viridis"](0.85 * at / count) for at in range(count)])
        lines = ax.plot(percent.index.to_numpy(), percent.to_numpy(), linewidth=0.9)
        shown = sorted({count - 1, *range(0, count, 1 + count // 12)})
        names = [printable(percent.columns[at])[:40] for at in shown]
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 7, "frameon": False}
        for text in ax.legend([lines[at] for at in shown], names, **place).get_texts():
            text.set(parse_math=False, usetex=False)

    def _repr_html_(self) -> str:
        heading, *remarks = (
            f"<p>{escape(printable(line))}</p>"
            for line in (
                repr(self)[1:-1],
                " ".join(self.notes),
                *(f"Warning: {each}" for each in self.warnings),
            )
        )
        table = self.summary().rename(printable).to_html(border=0, max_rows=40, na_rep="-")
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}{"".join(remarks)}</div>'
