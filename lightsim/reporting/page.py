"""report.html: one file that opens offline."""

import base64
import json
from collections.abc import Callable, Mapping
from typing import Any

import jinja2

_LONGEST_OPEN_TABLE = 40


def render(results: Mapping[str, Any], read: Callable[[str], bytes]) -> str:
    """`read` gives the content of the folder's other files by name."""
    report = results["report"]
    names = [section.get(key) for section in report["sections"] for key in ("picture", "download")]
    embedded = {name: base64.b64encode(read(name)).decode() for name in names if name}
    widgets = {name: json.loads(read(f"{name}.json")) for section in report["sections"] if (name := section["widget"])}
    scripted = {name: data for name, data in widgets.items() if name != "plans"}  # the template draws those
    plotly = ""
    if scripted:
        from plotly.offline import get_plotlyjs

        plotly = get_plotlyjs()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lightsim.reporting"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # the default sorts the keys
    page = environment.get_template("report.html")
    return page.render(
        **report,
        embedded=embedded,
        widgets=widgets,
        scripted=scripted,
        longest_open_table=_LONGEST_OPEN_TABLE,
        plotly=plotly,
        command=results["command"],
        versions=results["versions"],
    )
