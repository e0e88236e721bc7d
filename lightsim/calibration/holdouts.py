"""Fit a part of the data afresh, and predict the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lightsim.calibration import checks
from lightsim.calibration.chains import Chains, Effort
from lightsim.calibration.choice import choose_quietly
from lightsim.calibration.result import gamma_posterior
from lightsim.errors import InputError
from lightsim.lifetime.tm21 import fit_decay
from lightsim.measurements.lm80 import StressTest


class Prediction(NamedTuple):
    """The bands of the readings that were held out, and the fit that gave them."""

    table: pd.DataFrame
    shape: str
    is_disturbed: bool
    chains: Chains


@dataclass(frozen=True)
class Holdouts:
    """Spikes are missing from `tests`, which are fitted, but count in `as_read` among the readings to predict."""

    tests: Sequence[StressTest]
    as_read: Sequence[StressTest]
    likelihood: str
    shape: str
    ea: float | None
    effort: Effort

    def by_time(self, share: float) -> Prediction:
        """Predict this last share of each test's readouts, with TM-21's curve from the same readouts beside it."""
        seen = checks.earlier_readouts(self.tests, share)
        prediction = self._predict(seen, seen, self.as_read)
        table = prediction.table
        last_hours = np.array([test.hours[-1] for test in seen])
        table = table[table["hours"] > last_hours[table["test"] - 1]].reset_index(drop=True)
        alpha, b = np.array([fit_decay(test)[:2] for test in seen])[table["test"] - 1].T
        return prediction._replace(table=table.assign(tm21=b * np.exp(-alpha * table["hours"])))

    def by_temperature(self, temperature_c: float) -> Prediction:
        """Predict the tests at this temperature from the others."""
        is_held = checks.at_temperature(self.tests, temperature_c)
        seen = [test for test, held in zip(self.tests, is_held, strict=True) if not held]
        unseen = [test for test, held in zip(self.as_read, is_held, strict=True) if held]
        prediction = self._predict(seen, unseen, unseen)
        numbers = np.flatnonzero(is_held) + 1
        return prediction._replace(table=prediction.table.assign(test=numbers[prediction.table["test"] - 1]))

    def _predict(
        self, seen: Sequence[StressTest], known: Sequence[StressTest], wanted: Sequence[StressTest]
    ) -> Prediction:
        """Fit `seen`, and give the bands of `wanted`. `known` is what the fit may have seen of each of those."""
        try:
            model = choose_quietly(seen, self.likelihood, self.shape, self.ea)
        except InputError as error:
            raise InputError(f"The hold-out leaves too little to fit, so hold out less. {error}") from None
        chains = model.sample(self.effort)
        posterior = gamma_posterior(model, chains.draws, seen, self.ea)
        table = checks.bands(model, posterior, known, wanted, self.effort.seed)
        return Prediction(table, model.shape, model.is_disturbed, chains)
