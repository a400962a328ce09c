"""One table, written as plain text, Markdown or LaTeX. The report's template writes it as HTML."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ratefit.reports.rendering.escaping import latex, markdown, printable

#: Text, or a value with a lesser detail such as its interval.
Cell = str | tuple[str, str]


@dataclass(frozen=True)
class Table:
    """A table whose numbers are already formatted.

    Attributes
    ----------
    name : str
        Its file name, without an extension.
    title, note : str
        The caption, and a remark under the table.
    header : sequence of str
        The columns' headings.
    rows : sequence of sequence
        The cells of each row.
    labels : int
        The number of leading columns that hold words, and are set to the left.
    """

    kind: ClassVar[str] = "table"

    #: Its file name, without an extension.
    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    #: The leading columns that hold words, and are set to the left.
    labels: int = 1

    def to_text(self) -> str:
        """Write the table as plain text.

        Returns
        -------
        str
            The title, the aligned columns and the note.
        """
        lines = self._lines(printable)
        widths = [max(len(line[at]) for line in lines) for at in range(len(self.header))]
        padded = [
            "  ".join(
                cell.ljust(width) if at < self.labels else cell.rjust(width)
                for at, (cell, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        ]
        rule = "-" * max(map(len, padded))
        heading = [padded[0]] if any(self.header) else []
        return "\n".join(
            [printable(self.title), *heading, rule, *padded[1:], *textwrap.wrap(printable(self.note), 100)]
        )

    def to_markdown(self) -> str:
        """Write the table as Markdown.

        Returns
        -------
        str
            A pipe table, with its title and note.
        """
        header, *rows = self._lines(markdown)
        rule = [":--" if at < self.labels else "--:" for at in range(len(header))]
        body = "\n".join(f"| {' | '.join(line)} |" for line in [header, rule, *rows])
        return (
            "\n\n".join(filter(None, [f"**{markdown(self.title).strip()}**", body, markdown(self.note)]))
            + "\n"
        )

    def to_latex(self) -> str:
        """Write the table as LaTeX.

        Returns
        -------
        str
            A table that needs the booktabs package.
        """
        header, *rows = (" & ".join(line) + r" \\" for line in self._lines(latex))
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        if self.labels == len(self.header):  # all words, so the last column may be long
            columns = columns[:-1] + r"p{0.68\linewidth}"
        note = [rf"\par\smallskip {latex(self.note)}"] if self.note else []
        tabular = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        opening = [r"\begin{table}[htbp]", r"\centering\footnotesize", rf"\caption{{{latex(self.title)}}}"]
        return "\n".join([*opening, *tabular, *note, r"\end{table}"]) + "\n"

    def _lines(self, escape: Callable[[str], str]) -> list[list[str]]:
        return [
            [escape(cell if isinstance(cell, str) else " ".join(cell).strip()) for cell in line]
            for line in [self.header, *self.rows]
        ]
