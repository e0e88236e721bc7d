"""A MkDocs hook that fills in the reference pages from the code."""

import re
import typing

import lightsim as ls
from lightsim.cli.main import COMMANDS, build_parser
from lightsim.results.metrics import METRICS
from lightsim.scenario.service import RANDOM_TIMES
from lightsim.settings import Settings
from lightsim.wear.catalogue import DRIVER_MODELS, PACKAGE_MODELS

RESULTS = [
    "evaluation.evaluate.Evaluation",
    "evaluation.compare.Comparison",
    "search.front.Front",
    "calibration.result.Calibration",
    "measurements.lm80.LM80",
    "lifetime.estimates.LifeEstimates",
    "lifetime.cycling.CyclingLives",
    "retrofit.plan.RetrofitPlan",
    "lighting.surrogate.Surrogate",
    "photometry.distribution.Photometry",
]
SEEN_BY_RULES = ["luminaire.Luminaire", "dispatch.Visit", "zone.ZoneState", "run.Event"]


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from tables_in(argument)


def keys(kind, title, seen):
    """The table of one kind of settings, and then those of the tables within it."""
    seen.add(kind)
    kind.model_rebuild()
    yield from (f"## {title}", "", kind.__doc__, "", "| Key | Default | Meaning |", "| --- | --- | --- |")
    fields = {field.alias or name: field for name, field in kind.model_fields.items()}
    for key, field in fields.items():
        if field.description or key not in ("model", "distribution"):
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            shown = f"`{default}`" if isinstance(default, int | float | str) and default != "" else ""
            meaning = " ".join(field.description.split())
            yield f"| `{key}` | {'required' if field.is_required() else shown} | {meaning} |"
    yield ""
    for key, field in fields.items():
        for inner in tables_in(field.annotation):
            if inner not in seen:
                name = key + ".NAME" * (typing.get_origin(field.annotation) is dict)
                yield from keys(inner, f"{title}.{name}" if kind not in (ls.Scenario, ls.Programme) else name, seen)


def scenario():
    seen = set()
    yield from keys(ls.Scenario, "The top level", seen)
    for kind in dict.fromkeys((*PACKAGE_MODELS, *DRIVER_MODELS)):
        parts = " or ".join(
            part for part, kinds in (("package", PACKAGE_MODELS), ("driver", DRIVER_MODELS)) if kind in kinds
        )
        yield from keys(kind, f'{parts} with model = "{kind.model_fields["model"].default}"', seen)
    for kind in RANDOM_TIMES:
        yield from keys(kind, f'A time with distribution = "{kind.model_fields["distribution"].default}"', seen)
    yield from keys(ls.Programme, "A retrofit plan", seen)


def commands():
    (choices,) = (action.choices for action in build_parser(COMMANDS)._actions if action.dest == "command")
    for name, parser in choices.items():
        yield from (f"## {name}", "", "```text", parser.format_help(), "```", "")


def metrics():
    yield from ("| Name | Unit | Meaning |", "| --- | --- | --- |")
    for name, metric in METRICS.items():
        yield f"| `{name}` | {metric.unit.replace('%', 'share')} | {metric.meaning} |"


def python():
    sections = {
        "Functions and classes": [f"{getattr(ls, name).__module__}.{name}" for name in ls.__all__ if name != "plots"],
        "Results": [f"lightsim.{name}" for name in RESULTS],
        "What rules are given": [f"lightsim.simulation.{name}" for name in SEEN_BY_RULES],
        "Figures": [f"{getattr(ls.plots, name).__module__}.{name}" for name in ls.plots.__all__],
    }
    for title, names in sections.items():
        yield from (f"## {title}", "", *(f"::: {name}\n" for name in names))


def on_page_markdown(markdown, **_):
    pages = {page.__name__: page for page in (scenario, commands, metrics, python)}
    return re.sub(r"<!-- generated: (\w+) -->", lambda match: "\n".join(pages[match[1]]()), markdown)
