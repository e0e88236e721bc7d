"""Many policies over one replication's lives."""

from typing import NamedTuple

import numpy as np

from lightsim.arrays import Floats
from lightsim.compiled.jit import compiled, compiled_part
from lightsim.compiled.records import Fates, History, Plant, Prices, Service, Table
from lightsim.compiled.totals import Charge, add_up, charges_of
from lightsim.compiled.visits import COMPLETE, new_history, run_history
from lightsim.compiled.work import OLDEST, OLDEST_LEFT, YOUNGEST_TAKEN


class Progress(NamedTuple):
    """How many policies have run, why the next has not, and the last one's records if they were asked for."""

    done: int
    status: int
    past: History
    charges: list[Charge]


@compiled
def run_policies(
    plant: Plant,
    service: Service,
    prices: Prices,
    fates: Fates,
    policies: Table,
    first: int,
    totals: Table,
    short_days: Floats,
    keeps_records: bool,
) -> Progress:
    """Fill the rows of `totals` and `short_days` from `first` on.

    This is the one way in from Python, since each further one would have the whole engine compiled again.
    """
    past = new_history()
    charges = [Charge(0, 0.0, 0.0, 0.0)]
    ages_days = np.empty((len(policies), 3))
    simulated = [0 for _ in range(0)]
    for row in range(first, len(policies)):
        twin = row
        for other in simulated:
            if _would_do_the_same(policies, row, other, ages_days):
                twin = other
                break
        if twin == row:
            ending = run_history(plant, policies[row], service, fates, past, ages_days[row])
            if ending.status != COMPLETE:
                return Progress(row, ending.status, new_history(), charges[:0])
            charges = charges_of(plant, service, prices, past)
            add_up(plant, service, prices, past, charges, ending, totals[row], short_days[row])
            simulated.append(row)
        else:
            totals[row] = totals[twin]
            for zone in range(short_days.shape[1]):
                short_days[row, zone] = short_days[twin, zone]
    if keeps_records:  # handing them to Python takes longer than the history did
        return Progress(len(policies), COMPLETE, past, charges)
    return Progress(len(policies), COMPLETE, new_history(), charges[:0])


@compiled_part
def _would_do_the_same(policies: Table, row: int, other: int, ages_days: Floats) -> bool:
    """Whether a policy would have made every decision as another did, and so has the same history."""
    if policies.shape[1] > 1:
        return False
    rules = policies[row, 0]
    others = policies[other, 0]
    is_never_due = min(rules.pm_age_days, others.pm_age_days) > ages_days[other, OLDEST]
    return bool(
        ages_days[other, OLDEST_LEFT] < rules.om_age_days <= ages_days[other, YOUNGEST_TAKEN]
        and (rules.pm_age_days == others.pm_age_days or is_never_due)
        and rules.group_days == others.group_days
        and rules.failures_to_call == others.failures_to_call
        and rules.max_wait_days == others.max_wait_days
        and rules.margin == others.margin
        and rules.repair_until_days == others.repair_until_days
        and rules.cleaning_days == others.cleaning_days
    )
