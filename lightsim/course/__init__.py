"""The checks that the lessons of `lightsim init lessons` import."""

from lightsim.course.checks import against_theory, agrees, check

__all__ = ["against_theory", "agrees", "check"]
