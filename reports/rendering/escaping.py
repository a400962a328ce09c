"""Text from a user's file stays text in every format. HTML is left to Jinja's autoescaping."""

import re

from ratefit.data.remarks import printable as printable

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


def markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~#@]|(?<=www)\.|:(?=//))", r"\\\1", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))
