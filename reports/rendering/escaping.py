"""Text from a user's file stays text in every format. HTML is left to Jinja's autoescaping."""

import re
import unicodedata

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # After a row's end, these two would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}


def printable(text: str) -> str:
    """One line, without the control characters that move a terminal's cursor or reorder what follows."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(char) in hidden else char for char in text)


def markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~#@]|(?<=www)\.|:(?=//))", r"\\\1", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))
