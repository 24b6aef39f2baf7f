"""Filling in a page's template. Everything is escaped, so a user's text stays text."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bayeshull.report.text import class_verdict, verdict
from bayeshull.report.text import plan as plan_lines
from bayeshull.ship.variables import Variable


def rendered(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("bayeshull.report.html", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": _figure,
        "variable": _variable,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    return environment.get_template(template).render(
        content, words=verdict, plan_words=plan_lines, class_words=class_verdict
    )


def _figure(value: float | None, form: str = ".2f") -> str:
    return "–" if value is None or value != value else format(value, form)


def _variable(variable: Variable) -> str:
    mean, sd = (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}" for value in (variable.mean, variable.sd))
    return mean if variable.is_fixed else f"{variable.dist}, mean {mean}, sd {sd}"
