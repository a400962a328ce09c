"""Jinja templates, with everything escaped."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from ratefit.reports.rendering.escaping import printable
from ratefit.reports.rendering.mathml import typeset


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["typeset"] = typeset
    return environment


def render(template: str, **values: Any) -> str:
    """Fill in the named template, with every value escaped."""
    return _environment().get_template(f"{template}.html.jinja").render(**values)
