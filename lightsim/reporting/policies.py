"""The documents of `simulate` and `compare`, and what every report says about one policy."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lightsim.evaluation.compare import Comparison
from lightsim.evaluation.evaluate import Evaluation
from lightsim.evaluation.yearly import yearly_table
from lightsim.files.writing import json_text
from lightsim.history import Simulation
from lightsim.reporting.document import Document, Extras, Section
from lightsim.reporting.rounding import label_of, plus_minus, rounded, shown
from lightsim.reporting.scenarios import resolved, settings_section, site_in_words, site_sections
from lightsim.results.metrics import metric
from lightsim.scenario.site import Site
from lightsim.search.wording import duration_in_words, policy_in_words

INTERVALS = "± is the 95% confidence interval of the mean."


def outcome_in_words(site: Site, means: Any, half_widths: Any) -> str:
    def value(name: str) -> str:
        return shown(name, means[name], half_widths[name])

    service = (
        f"the light misses its requirement {value('deficiency_ratio')}% of the time"
        if site.has_light
        else f"luminaires work {value('availability')}% of the time"
    )
    costs = site.scenario.costs
    cost = f" The life-cycle cost is {value('life_cycle_cost')} {costs.currency}".rstrip() + "." if costs else ""
    return (
        f"Over {duration_in_words(site.scenario.horizon)}, expect {value('visits')} visits and {value('replacements')} "
        f"replacements; {service}.{cost}"
    )


def add_policy_details(extras: Extras, site: Site, seed: int, workers: int | None) -> None:
    """The policy's years, one history to replay, and the assumptions."""
    from lightsim import plots
    from lightsim.plots.histories import draw_years
    from lightsim.plots.style import axes_or_new
    from lightsim.reporting.replay import replay_data

    years = extras.tables["yearly"] = yearly_table(site, seed, workers=workers)

    def draw_parts_and_visits(figure: Any) -> None:
        parts, visits = map(axes_or_new, figure.subplots(2, sharex=True, height_ratios=(2, 1)))
        draw_years(years, parts).set_xlabel("")
        visits.bar(
            years["year"], years["visits"], yerr=years["visits_ci"], color="#999999", error_kw={"linewidth": 0.8}
        )
        visits.set(xlabel="Year", ylabel="Visits per year", ylim=(0, None))

    text = f"Means of {years['histories'].iloc[0]} histories, with 95% intervals. The numbers are in yearly.csv."
    extras.add_picture("yearly", "Parts and visits, year by year", text, (8, 4.4), draw_parts_and_visits)
    run = Simulation(site, seed=seed).run()
    extras.tables["events"] = run.events
    if site.has_light:
        extras.tables["light"] = run.light
    extras.files["replay.json"] = json_text(replay_data(run, site, seed), indent=None)
    extras.sections.append(
        Section(
            "One history, replayed", ["One of the many possible histories. Its log is in events.csv."], widget="replay"
        )
    )
    extras.sections += [Section("Assumptions", [site_in_words(site)]), *site_sections(site)]
    extras.add_picture(
        "lives", "When parts fail", "", (8, 3.2), lambda figure: plots.life_distributions(site, ax=figure.subplots())
    )
    extras.sections.append(settings_section(site.scenario))


def evaluation_document(result: Evaluation, workers: int | None = None) -> Document:
    summary, scenario = result.summary, result.scenario
    half_widths = summary["ci_high"] - summary["mean"]
    rows = [
        [
            label_of(name, scenario),
            shown(name, row["mean"], half_widths[name]),
            *(shown(name, row[key]) for key in ("p05", "p50", "p95")),
        ]
        for name, row in summary.iterrows()
    ]

    def extras() -> Extras:
        more = Extras(tables={"summary": summary.reset_index(), "replications": result.histories.reset_index()})
        add_policy_details(more, result.site, result.seed, workers)
        return more

    data = {
        "engine": result.engine,
        "engine_reason": result.engine_reason,
        "replications": result.replications,
        "seed": result.seed,
        "policy": {"pm_interval": None} | resolved(scenario.policy),
        "metrics": summary.to_dict("index"),
        "scenario": resolved(scenario),
    }
    lead = [policy_in_words(scenario), outcome_in_words(result.site, summary["mean"], half_widths)]
    table = Section(
        "Metrics, and their range over single histories", [], ["Metric", "Mean", "5%", "Median", "95%"], rows
    )
    footer = [
        f"{result.replications:,} histories, seed {result.seed}. {INTERVALS}",
        f"Engine: {result.engine} ({result.engine_reason}).",
    ]
    return Document("simulate", scenario.title, lead, [table], data, extras, footer)


def comparison_document(comparisons: Sequence[Comparison]) -> Document:
    base = comparisons[0].base
    lead, sections, records = [], [], []
    for each in comparisons:
        title, table = each.other.scenario.title, each.differences
        final = each.roi_by_year.iloc[-1].to_dict() if each.roi is not None else {}
        lead.append(f"{title}: {_verdict(each)}")
        rows = [
            [
                label_of(name, base.scenario),
                shown(name, row["base"]),
                shown(name, row["other"]),
                shown(name, row["difference"], row["ci_high"] - row["difference"]),
            ]
            for name, row in table.iterrows()
        ]
        sections.append(
            Section(f"{title} against {base.scenario.title}", [], ["Metric", "Base", "Other", "Difference"], rows)
        )
        records.append(
            {"name": title, "roi": each.roi}
            | {f"roi_{key}": final.get(key) for key in ("se", "ci_low", "ci_high")}
            | {"roi_by_year": each.roi_by_year.to_dict("records"), "differences": table.to_dict("index")}
            | {"engine": each.other.engine, "scenario": resolved(each.other.scenario)}
        )

    def extras() -> Extras:
        from lightsim import plots

        more, titles = Extras(), [each.other.scenario.title for each in comparisons]
        more.tables["differences"] = pd.concat(
            [each.differences for each in comparisons], keys=titles, names=["scenario"]
        ).reset_index()
        if invested := [each for each in comparisons if each.roi is not None]:
            more.tables["roi"] = pd.concat(
                [each.roi_by_year.assign(scenario=each.other.scenario.title) for each in invested]
            )
            more.add_picture(
                "roi",
                "The return over the years",
                "",
                (8, 3.6),
                lambda figure: plots.return_on_investment(invested, ax=figure.subplots()),
            )
        for evaluation in (base, *(each.other for each in comparisons)):
            more.sections.append(settings_section(evaluation.scenario))
            more.sections[-1].title = f"Settings of {evaluation.scenario.title}"
        return more

    count = base.replications
    data = {
        "base": base.scenario.title,
        "engine": base.engine,
        "replications": count,
        "seed": base.seed,
        "comparisons": records,
        "scenario": resolved(base.scenario),
    }
    engines = "; ".join(
        dict.fromkeys(f"{each.engine} ({each.engine_reason})" for each in (base, *(each.other for each in comparisons)))
    )
    footer = [f"{count:,} histories of each on the same lives, seed {base.seed}. {INTERVALS}", f"Engine: {engines}."]
    return Document("compare", f"Compared with {base.scenario.title}", lead, sections, data, extras, footer)


def _change_in_words(name: str, row: pd.Series) -> str:
    sign, unit = "+" if row["difference"] >= 0 else "", " percentage points" if metric(name).unit == "%" else ""
    amount = shown(name, row["difference"], row["ci_high"] - row["difference"])
    return f"{metric(name).label.lower()} {sign}{amount}{unit}"


def _verdict(comparison: Comparison) -> str:
    table = comparison.differences
    names = [name for name in ("deficiency_ratio", "visits", "replacements", "life_cycle_cost") if name in table.index]
    changes = ", ".join(_change_in_words(name, table.loc[name]) for name in names)
    if comparison.roi is None:
        return f"{changes}. There is no extra investment with costs on both sides, so no return on it."
    years = comparison.roi_by_year
    losing = years.loc[~(years["roi"] > 0), "year"]
    payback = (
        f"It has paid for itself from year {rounded(losing.max() + 1 if len(losing) else 1)}."
        if comparison.roi > 0
        else "It does not pay for itself."
    )
    return (
        f"{changes}. The return on investment is "
        f"{plus_minus(comparison.roi, years['ci_high'].iloc[-1] - comparison.roi)}. {payback}"
    )
