"""A change of scale that lets the sampler cross the long lower tail of a log sd in a few steps.

Several sds can explain the same wiggles in a test's mean. Near its mode the data holds each one tightly, but once
it is well below, another takes over and only its prior holds it. The sampler must then take steps short enough
for the tight part and many of them for the loose one. On this scale both look alike. The posterior stays what it is.
"""

import numpy as np
from scipy.special import expit

from lightsim.arrays import Floats
from lightsim.calibration.laplace import LogDensity, Peak

_KNEE_BELOW_MODE = 0.4
_KNEE_WIDTH_IN_SDS = 0.5


class Stretched:
    """`log_density` on a scale that agrees with its own from the mode upward.

    Below the knee, a step of the peak's sd stands for one of `tail_sds`, where that is the greater.
    """

    def __init__(self, log_density: LogDensity, peak: Peak, tail_sds: Floats) -> None:
        self._log_density = log_density
        peak_sds = np.sqrt(peak.covariance.diagonal())
        self._knee = peak.mode - _KNEE_BELOW_MODE
        self._width = _KNEE_WIDTH_IN_SDS * peak_sds
        self._extra_slope = np.maximum(tail_sds / peak_sds - 1, 0)

    def original(self, point: Floats) -> Floats:
        """The same point on the density's own scale."""
        depth = (self._knee - point) / self._width
        return np.asarray(point - self._extra_slope * self._width * np.logaddexp(0, depth))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log-density on this scale, with the Jacobian of the change, and its gradient."""
        value, gradient = self._log_density(self.original(point))
        share = expit((self._knee - point) / self._width)
        slope = 1 + self._extra_slope * share
        bend = self._extra_slope * share * (share - 1) / self._width
        return value + np.log(slope).sum(), gradient * slope + bend / slope
