"""What results have in common besides a summary: a main table and a main figure."""

from typing import Any

import pandas as pd

from ratefit.reports.tables.summary import Summarized


class Plotted(Summarized):
    """A result with something to draw. A subclass draws it in `_draw`, and its description says what."""

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the result's main figure, which its class describes. `ratefit.plot` has more.

        Parameters
        ----------
        ax : Axes, sequence of Axes or Figure, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes or ndarray of Axes
            The axes drawn on.
        """
        return self._draw(ax)

    def _draw(self, ax: Any) -> Any:
        raise NotImplementedError


class Tabulated:
    """A result whose main figures are its `table`."""

    def to_pandas(self) -> pd.DataFrame:
        """Give the result's main table.

        Returns
        -------
        DataFrame
            A fresh copy of `table`, with rates as decimals.
        """
        return self.table  # type: ignore[attr-defined]
