"""Compare a simulation with theory, and tell a student whether an answer is right."""

import math

import numpy as np
from numpy.typing import ArrayLike

# A correct model strays this far about once in 15,000 checks.
MOST_STANDARD_ERRORS = 4


def _mean_and_standard_error(values: ArrayLike) -> tuple[float, float]:
    """The mean of independent values, and its standard error."""
    sample = np.asarray(values, dtype=float)
    if sample.ndim != 1 or len(sample) < 2:
        raise ValueError(f"A check needs one value from each of at least two histories, not {values!r}.")
    return float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample))


def agrees(values: ArrayLike, theory: float) -> bool:
    """Whether the mean of independent `values` lies within four standard errors of `theory`."""
    mean, standard_error = _mean_and_standard_error(values)
    return math.isclose(mean, theory, abs_tol=MOST_STANDARD_ERRORS * standard_error)


def against_theory(what: str, values: ArrayLike, theory: float) -> None:
    """Print the mean of `values`, ± two standard errors, beside `theory`. Raise AssertionError unless they agree."""
    mean, standard_error = _mean_and_standard_error(values)
    decimals = 2
    if standard_error > 0:
        decimals = max(0, 1 - math.floor(math.log10(2 * standard_error)))
    line = f"{what}: simulated {mean:.{decimals}f} ± {2 * standard_error:.{decimals}f}, theory {theory:.{decimals}f}."
    if not agrees(values, theory):
        raise AssertionError(f"{line} They are more than four standard errors apart.")
    print(f"{line} They agree.")


def check(is_right: bool, hint: str) -> None:
    """Say whether an exercise is solved, with the `hint` if it is not. The notebook runs on either way."""
    if is_right:
        print("Right.")
    else:
        print(f"Not yet. {hint}")
