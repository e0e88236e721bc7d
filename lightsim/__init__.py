"""Simulate and search maintenance policies for LED lighting.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

from lightsim._version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from lightsim import plots
    from lightsim.calibration.driver import calibrate_driver
    from lightsim.calibration.durations import calibrate_durations
    from lightsim.calibration.package import calibrate
    from lightsim.calibration.synthetic import simulate_lm80
    from lightsim.errors import InputError, LightsimWarning
    from lightsim.evaluation.compare import compare
    from lightsim.evaluation.evaluate import evaluate
    from lightsim.examples import copy_example
    from lightsim.history import Simulation
    from lightsim.importing.building import import_building
    from lightsim.lifetime.cycling import estimate_cycles
    from lightsim.lifetime.estimates import estimate_lives
    from lightsim.lighting.surrogate import design_states, fit_surrogate
    from lightsim.measurements.lm80_reading import read_lm80
    from lightsim.photometry.reading import read_photometry
    from lightsim.reporting.saving import write_results
    from lightsim.retrofit.plan import plan_retrofit
    from lightsim.retrofit.settings import Programme
    from lightsim.scenario.policy import Policy
    from lightsim.scenario.scenario import Scenario, load
    from lightsim.search.methods import optimize, sweep
    from lightsim.search.problem import PolicyProblem
    from lightsim.search.sensitivity.study import sensitivity
    from lightsim.simulation.crew import Crew
    from lightsim.simulation.tasks import Task
    from lightsim.wear.model import Duty, Lives, WearModel

__all__ = [
    "Crew",
    "Duty",
    "InputError",
    "LightsimWarning",
    "Lives",
    "Policy",
    "PolicyProblem",
    "Programme",
    "Scenario",
    "Simulation",
    "Task",
    "WearModel",
    "calibrate",
    "calibrate_driver",
    "calibrate_durations",
    "compare",
    "copy_example",
    "design_states",
    "estimate_cycles",
    "estimate_lives",
    "evaluate",
    "fit_surrogate",
    "import_building",
    "load",
    "optimize",
    "plan_retrofit",
    "plots",
    "read_lm80",
    "read_photometry",
    "sensitivity",
    "simulate_lm80",
    "sweep",
    "write_results",
]

_MODULE_OF = {
    "InputError": "errors",
    "LightsimWarning": "errors",
    "copy_example": "examples",
    "Scenario": "scenario.scenario",
    "load": "scenario.scenario",
    "Policy": "scenario.policy",
    "Duty": "wear.model",
    "Lives": "wear.model",
    "WearModel": "wear.model",
    "Simulation": "history",
    "Crew": "simulation.crew",
    "Task": "simulation.tasks",
    "evaluate": "evaluation.evaluate",
    "compare": "evaluation.compare",
    "optimize": "search.methods",
    "sweep": "search.methods",
    "PolicyProblem": "search.problem",
    "sensitivity": "search.sensitivity.study",
    "read_lm80": "measurements.lm80_reading",
    "calibrate": "calibration.package",
    "calibrate_driver": "calibration.driver",
    "calibrate_durations": "calibration.durations",
    "import_building": "importing.building",
    "simulate_lm80": "calibration.synthetic",
    "estimate_lives": "lifetime.estimates",
    "estimate_cycles": "lifetime.cycling",
    "read_photometry": "photometry.reading",
    "design_states": "lighting.surrogate",
    "fit_surrogate": "lighting.surrogate",
    "plan_retrofit": "retrofit.plan",
    "Programme": "retrofit.settings",
    "write_results": "reporting.saving",
}

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name == "plots":
            return importlib.import_module("lightsim.plots")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'lightsim' has no attribute '{name}'")
        return getattr(importlib.import_module(f"lightsim.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
