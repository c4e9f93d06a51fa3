"""The content as one HTML page that needs no network and no scripts."""

import re
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fleetrel.reports.content import Report, Table, shortened
from fleetrel.reports.words import printable

MOST_BYTES = 9_500_000
MOST_ROWS = 20_000

# Matches inside tags only: the text of a drawing never holds a bare "<".
_ID = re.compile(r'(<[^<>]*?(?: id="|url\(#|href="#))')


def report_html(report: Report) -> str:
    rows = MOST_ROWS
    while True:
        page = _page(
            "report.html", report=shortened(report, rows, "results.json and the CSV tables have all")
        )
        if len(page.encode()) <= MOST_BYTES or rows < 1000:
            return page
        rows //= 2


def runs_html(runs: Table | None) -> str:
    return _page("runs.html", runs=runs)


def _page(template: str, **content: object) -> str:
    drawings = count()

    def drawing(svg: str) -> Markup:
        """Drawings share the page, so each gets ids of its own."""
        return Markup(_ID.sub(rf"\g<1>d{next(drawings)}", svg))

    environment = Environment(
        loader=PackageLoader("fleetrel.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["drawing"] = drawing
    style, script = (
        files("fleetrel.reports").joinpath("templates", name).read_text("utf-8")
        for name in ("report.css", "report.js")
    )
    script_hash = Markup("sha256-" + b64encode(sha256(script.encode()).digest()).decode())
    return environment.get_template(template).render(
        style=Markup(style), script=Markup(script), script_hash=script_hash, **content
    )
