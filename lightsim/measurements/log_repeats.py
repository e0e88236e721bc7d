"""Several rows for one socket: its clock may run on through replacements, or each row may be a life of its own."""

import math

import numpy as np
import pandas as pd

from lightsim.errors import InputError

REPEATS = ("running", "lives", "inspections")
_BY_CHANCE = 0.01
_ENOUGH_SOCKETS = 5
_NEARLY_ALL = 0.85


def evident_repeats(records: pd.DataFrame, sockets: pd.Series) -> str | None:
    """Whether the ages of repeated sockets are "running" or "lives", if the log shows it beyond doubt.

    On a running clock, the unit that still works has the highest age in its socket. Among k separate lives, it has
    that by a chance of about 1 in k.
    """
    ages = last_seen(records)
    is_working = np.isinf(records["by"])
    rows = ages.groupby(sockets).transform("size")
    working_rows = is_working.groupby(sockets).transform("sum")
    is_witness = is_working & (working_rows == 1) & (rows > 1)
    is_highest = ages == ages.groupby(sockets).transform("max")
    if working_rows.max() == 1 and is_highest[is_witness].all():
        if np.log(rows[is_witness]).sum() > -math.log(_BY_CHANCE):
            return "running"
        return None if is_witness.any() or _is_in_order(ages, sockets) else "lives"
    # Preventive replacements, or a mistyped age, would leave most of that pattern.
    ends_working = (is_working & is_highest)[rows > 1].groupby(sockets).any()
    is_suspect = len(ends_working) >= _ENOUGH_SOCKETS and ends_working.mean() >= _NEARLY_ALL
    return None if is_suspect or _is_in_order(ages, sockets) else "lives"


def are_no_sockets(records: pd.DataFrame, sockets: pd.Series) -> bool:
    """No socket holds two working units of one age, so such a name is that of a room or a kind of luminaire."""
    working = records.assign(socket=sockets)[np.isinf(records["by"])]
    return bool(working.duplicated(["socket", "after"], keep=False).mean() > 0.5)


def last_seen(records: pd.DataFrame) -> pd.Series:
    """The age at which each row's failure was seen, or it still worked."""
    return records["by"].where(np.isfinite(records["by"]), records["after"])


def gaps(records: pd.DataFrame, sockets: pd.Series) -> pd.DataFrame:
    """Each life from the replacement before it. `is_first` marks those that count from the clock's start."""
    ages = last_seen(records).sort_values(kind="stable")
    previous = ages.groupby(sockets).shift().reindex(records.index)
    origin = previous.fillna(0.0)
    shifted = {name: (records[name] - origin).clip(lower=0) for name in ("after", "by", "entry")}
    return records.assign(**shifted, is_first=previous.isna())


def with_last_units(records: pd.DataFrame, sockets: pd.Series, age_now: pd.Series) -> pd.DataFrame:
    """With a row for the unit that still works in each socket whose last row is a failure."""
    last = records.loc[last_seen(records).groupby(sockets).idxmax()]
    last = last[np.isfinite(last["by"])]
    working = last.assign(after=np.maximum(age_now[last.index], last["by"]), by=np.inf)
    return pd.concat([records, working], ignore_index=True)


def from_inspections(records: pd.DataFrame, sockets: pd.Series, source: str) -> pd.DataFrame:
    """A row for each unit: it failed between the last inspection that it passed and the first that it did not."""
    passed = records["after"].where(np.isinf(records["by"]), 0.0).groupby(sockets).max()
    found = records["by"].groupby(sockets).min()
    if (passed >= found).any():
        raise InputError(
            f"{source}: {(passed >= found).idxmax()} works again after it failed, so it was replaced. "
            "Give each unit a name of its own, or use --repeats running."
        )
    first = records.groupby(sockets).first()
    return first.assign(after=passed, by=found).reset_index(drop=True)


def _is_in_order(ages: pd.Series, sockets: pd.Series) -> bool:
    steps = ages.groupby(sockets).diff().dropna()
    return bool((steps >= 0).all() or (steps <= 0).all())
