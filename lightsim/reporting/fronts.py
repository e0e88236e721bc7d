"""The document of `optimize` and `sweep`."""

import math
from decimal import ROUND_CEILING, Context
from typing import Any

import pandas as pd

from lightsim.evaluation.statistics import interval_in_ses
from lightsim.files.writing import json_text
from lightsim.reporting.document import Document, Extras, Section
from lightsim.reporting.policies import INTERVALS, add_policy_details, outcome_in_words
from lightsim.reporting.rounding import label_of, rounded, shown, unit_of
from lightsim.reporting.scenarios import resolved
from lightsim.results.metrics import metric
from lightsim.search.front import Front
from lightsim.search.wording import duration_in_words

_VARIABLE_LABELS = {"pm_interval": "PM interval (days)", "om_threshold": "OM threshold", "om_age": "OM age (days)"}


def front_document(front: Front, kind: str = "optimize", workers: int | None = None) -> Document:
    chosen, half_widths = front.table.iloc[front.recommended], _half_widths(front)
    lead = [
        f"Recommended: {front.recommendation}",
        outcome_in_words(front.site, chosen, half_widths.iloc[front.recommended]),
        *(_savings_in_words(front, table) for _, table in front.savings.groupby("baseline", sort=False)),
    ]
    variables, metrics = _shown_variables(front), list(dict.fromkeys([*front.objectives, *front.savings["metric"]]))
    rows = [
        [
            "*" * (number == front.recommended),
            *(_variable(row[name]) for name in variables),
            *(shown(name, row[name], half_widths.loc[number, name]) for name in metrics),
        ]
        for number, row in front.short_table().iterrows()
    ]
    header = [
        "",
        *(_VARIABLE_LABELS.get(name, name) for name in variables),
        *(label_of(name, front.scenario) for name in metrics),
    ]
    title = f"{len(rows)} of the {len(front.table)} policies on the front (* is recommended)"
    data = {
        "engine": front.engine,
        "engine_reason": front.engine_reason,
        "evaluations": len(front.tried),
        "replications": front.replications,
        "final_replications": front.final_replications,
        "seed": front.seed,
        "objectives": list(front.objectives),
        "recommendation": front.recommendation,
        "recommended": front.table.iloc[[front.recommended]].to_dict("records")[0],
        "savings": front.savings.to_dict("records"),
        "front": front.table.to_dict("records"),
        "scenario": resolved(front.scenario),
    }
    policy = front.policy
    # Rounded down, a PM that falls on the horizon would slip under it.
    interval = Context(6, ROUND_CEILING).create_decimal(repr(policy.pm_interval)) if policy.pm_interval else '"never"'
    footer = [
        f"The recommended [policy] has pm_interval = {interval} and om_threshold = {policy.om_threshold:.4g}.",
        f"{len(front.tried):,} policies were tried on {front.replications:,} histories each. The figures come from "
        f"{front.final_replications:,} fresh ones, seed {front.seed}. {INTERVALS}",
        f"Engine: {front.engine} ({front.engine_reason}).",
    ]
    return Document(
        kind,
        front.scenario.title,
        lead,
        [Section(title, [], header, rows)],
        data,
        lambda: _extras(front, kind, workers),
        footer,
    )


def _half_widths(front: Front) -> pd.DataFrame:
    ses = front.table.filter(regex="_se$").rename(columns=lambda name: name.removesuffix("_se"))
    return ses * interval_in_ses(front.final_replications)


def _shown_variables(front: Front) -> list[str]:
    return [name for each in front.variables for name in ((each, "om_age") if each == "om_threshold" else (each,))]


def _variable(value: float) -> str:
    return "never" if math.isinf(value) else rounded(value)


def _savings_in_words(front: Front, table: pd.DataFrame) -> str:
    first, parts = table.iloc[0], []
    every = "" if math.isnan(first["group_interval"]) else f" every {duration_in_words(first['group_interval'])}"
    for row in table.itertuples():
        label, amount = metric(row.metric).label.lower(), shown(row.metric, abs(row.saved), row.ci_high - row.saved)
        unit = unit_of(row.metric, front.scenario).replace("%", "percentage points")
        if row.ci_low <= 0 <= row.ci_high:
            parts.append(f"no clear difference in {label}")
        elif row.metric.endswith(("visits", "replacements")):
            parts.append(f"{amount} {'fewer' if row.saved > 0 else 'more'} {label}")
        else:
            parts.append(f"{label} {'lower' if row.saved > 0 else 'higher'} by {amount} {unit}".rstrip())
    return f"Against {first['baseline']}{every}: {'; '.join(parts)}."


def _extras(front: Front, kind: str, workers: int | None) -> Extras:
    from lightsim import plots

    extras = Extras(tables={"front": front.table, "tried": front.tried, "savings": front.savings})
    extras.files["front.json"] = json_text(_explorer_data(front), indent=None)
    text = "No policy here is beaten by another on every objective. Pick one to set it beside the recommended one."
    extras.sections.append(Section("Explore the front", [text], widget="front"))
    add_policy_details(extras, front.site, front.seed, workers)

    def draw_search(figure: Any) -> None:
        axes = figure.subplots(
            1, 1 + (kind == "optimize"), squeeze=False, width_ratios=(3, 2)[: 1 + (kind == "optimize")]
        )[0]
        plots.policy_space(front, ax=axes[0])
        if kind == "optimize":
            plots.convergence(front, ax=axes[1])

    extras.add_picture("search", "How the search went", "", (9, 3.8), draw_search)
    extras.add_picture(
        "front", "The front, for print", "", (8, 4), lambda figure: plots.pareto_front(front, ax=figure.subplots())
    )
    return extras


def _explorer_data(front: Front) -> dict[str, Any]:
    from lightsim.plots.fronts import axis_of, front_axes

    half_widths, columns = _half_widths(front), {}
    usual = [
        "deficiency_ratio",
        "availability",
        "visits",
        "replacements",
        "cm_replacements",
        "pm_replacements",
        "om_replacements",
    ]
    wanted = [*_shown_variables(front), *front.objectives, *usual, "energy_kwh", "life_cycle_cost"]
    for name in (name for name in dict.fromkeys(wanted) if name in front.table):
        (label, factor), values = axis_of(front, name), front.table[name]
        errors = half_widths.get(name, 0 * values)
        texts = (
            map(shown, [name] * len(values), values, errors) if name in half_widths else map(_variable, values * factor)
        )
        columns[name] = {
            "label": label,
            "values": (values * factor).tolist(),
            "errors": (errors * factor).tolist(),
            "texts": list(texts),
        }
    x, y = front_axes(front)
    colour = "om_age" if "om_age" in columns else front.variables[0]
    return {
        "columns": columns,
        "variables": list(front.variables),
        "x": x,
        "y": y,
        "colour": colour,
        "recommended": front.recommended,
    }
