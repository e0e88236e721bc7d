"""Compare the flux that a file's table adds up to with what the file says of itself."""

from pathlib import Path

from lightsim.errors import warn
from lightsim.photometry.distribution import Photometry

_TOLERANCE = 0.05  # coarse angles alone can cost a few per cent
_LEAST_OUTPUT_RATIO = 0.25


def compare_with_stated(photometry: Photometry, stated_lm: float, path: Path) -> None:
    """Warn if the table does not give the flux that the file states for the luminaire."""
    if abs(photometry.flux_lm / stated_lm - 1) > _TOLERANCE:
        _warn(photometry, stated_lm, "the file states", path)


def compare_with_lamps(photometry: Photometry, path: Path) -> None:
    """Warn if the table gives more light than its lamps do, or hardly any of it."""
    lamps_lm = photometry.lamp_flux_lm
    if lamps_lm and not _LEAST_OUTPUT_RATIO <= photometry.flux_lm / lamps_lm <= 1 + _TOLERANCE:
        _warn(photometry, lamps_lm, "the file states for its lamps", path)


def _warn(photometry: Photometry, stated_lm: float, whose: str, path: Path) -> None:
    warn(
        f"{path}: the table of intensities gives {photometry.flux_lm:,.0f} lm, {photometry.flux_lm / stated_lm:.2f} "
        f"times the flux of {stated_lm:,.0f} lm that {whose}. The table is used. If the datasheet disagrees, give "
        "its lumens as the luminaire's flux."
    )
