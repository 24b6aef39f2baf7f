"""Filling in a page's template. Everything is escaped, so a user's text stays text."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bayeshull.report.text import class_verdict, everyday, verdict
from bayeshull.report.text import plan as plan_lines
from bayeshull.report.text.briefing import RANGES
from bayeshull.ship.variables import Variable


def rendered(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("bayeshull.report.html", "parts"),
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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "\n".join(map(_part, ("tables.js", "explorer.js")))
    environment.globals |= {"words": verdict, "plan_words": plan_lines, "class_words": class_verdict, "say": everyday}
    environment.globals |= {"style": Markup(_part("page.css")), "script": Markup(script), "ranges": RANGES}
    # The page's policy lets this script run, and no other.
    environment.globals["script_hash"] = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.get_template(template).render(content)


def _part(name: str) -> str:
    return files("bayeshull.report.html").joinpath("parts", name).read_text(encoding="utf-8")


def _figure(value: float | None, form: str = ".2f") -> str:
    return "–" if value is None or value != value else format(value, form)


def _variable(variable: Variable) -> str:
    mean, sd = (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}" for value in (variable.mean, variable.sd))
    return mean if variable.is_fixed else f"{variable.dist}, mean {mean}, sd {sd}"
