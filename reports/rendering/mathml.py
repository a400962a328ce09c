"""A model's equation, written as plain text, in MathML: browsers typeset that with no script or download."""

import re
import unicodedata
from collections.abc import Iterator
from html import escape

from markupsafe import Markup

from ratefit.reports.rendering.escaping import printable

_GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for name in "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau phi omega".split()  # noqa: SIM905
}
_OPERATORS = {"-": "\N{MINUS SIGN}", "*": "\N{DOT OPERATOR}", "...": "\N{MIDLINE HORIZONTAL ELLIPSIS}"}
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d]\w*|\.\.\.|\S")
#: Where an equation gives way to words, or one equation to the next.
_PROSE = re.compile(r"(^(?:where|with|and) |,? (?:over|with|where|and|is|are|for|if) |[,;]\s+(?![^()]*\)))")


def typeset(line: str) -> Markup:
    """Each formula in the line as a `math` element, and the words between them as escaped text."""
    pieces = _PROSE.split(printable(line))
    return Markup("".join(_math(piece) if _is_formula(piece) else escape(piece) for piece in pieces))


def _is_formula(text: str) -> bool:
    return bool(re.search(r"[=^]", text)) or text in _GREEK or bool(re.fullmatch(r"[a-zA-Z]'?", text))


def _math(formula: str) -> str:
    return f"<math>{''.join(_elements(iter(_TOKEN.findall(formula))))}</math>"


def _elements(tokens: Iterator[str]) -> list[str]:
    """Up to the bracket that closes the present group."""
    elements: list[str] = []
    for token in tokens:
        if token == ")":
            break
        if token == "'" and elements:
            elements[-1] = f"<msup>{elements[-1]}<mo>\N{PRIME}</mo></msup>"
        elif token == "^" and elements:
            elements[-1] = f"<msup>{elements[-1]}{_argument(tokens)}</msup>"
        elif token == "sqrt":
            elements.append(f"<msqrt>{_argument(tokens)}</msqrt>")
        else:
            if elements and not elements[-1].startswith("<mo") and token[0].isalpha():
                elements.append('<mspace width="0.17em"></mspace>')
            elements.append(_bracketed(_elements(tokens)) if token == "(" else _symbol(token))
    return elements


def _argument(tokens: Iterator[str]) -> str:
    token = next(tokens, "")
    return f"<mrow>{''.join(_elements(tokens))}</mrow>" if token == "(" else _symbol(token)


def _bracketed(elements: list[str]) -> str:
    return f'<mrow><mo stretchy="false">(</mo>{"".join(elements)}<mo stretchy="false">)</mo></mrow>'


def _symbol(token: str) -> str:
    if token[:1].isdigit():
        return f"<mn>{escape(token)}</mn>"
    if not re.match(r"\w", token):
        return f"<mo>{escape(_OPERATORS.get(token, token))}</mo>"
    if subscripted := re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", token):
        return f"<msub>{_symbol(subscripted[1])}{_symbol(subscripted[2] or subscripted[3])}</msub>"
    if re.fullmatch(r"d[rtxW]", token):
        return f'<mrow><mi mathvariant="normal">d</mi><mi>{token[1]}</mi></mrow>'
    return f"<mi>{escape(_GREEK.get(token, token))}</mi>"
