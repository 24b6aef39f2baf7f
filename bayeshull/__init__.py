"""Bayesian reliability of ageing ship hulls, updated from thickness surveys.

The names here are the public interface. They are imported on first use, so the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayeshull._utils.bundled import EXAMPLE_TANKER
from bayeshull.errors import CalculationError, InputError

if TYPE_CHECKING:
    from bayeshull.assessment.fleet.job import assess_fleet
    from bayeshull.assessment.job import assess
    from bayeshull.bayes.model import build_model
    from bayeshull.calibration.corrosion.job import calibrate_corrosion
    from bayeshull.calibration.cracks.job import calibrate_cracks
    from bayeshull.calibration.detection.job import calibrate_pod
    from bayeshull.calibration.fleet.job import calibrate_fleet
    from bayeshull.calibration.loads.job import calibrate_loads
    from bayeshull.degradation.user_laws import CorrosionLaw
    from bayeshull.io.ship_file.reader import load_ship
    from bayeshull.planning.job import plan
    from bayeshull.stored_results import load_result
    from bayeshull.studies.backtest.job import backtest
    from bayeshull.studies.drawing.job import import_model
    from bayeshull.studies.life.job import service_life
    from bayeshull.studies.simulation.job import simulate

__all__ = [
    "EXAMPLE_TANKER",
    "CalculationError",
    "CorrosionLaw",
    "InputError",
    "assess",
    "assess_fleet",
    "backtest",
    "build_model",
    "calibrate_corrosion",
    "calibrate_cracks",
    "calibrate_fleet",
    "calibrate_loads",
    "calibrate_pod",
    "import_model",
    "load_result",
    "load_ship",
    "plan",
    "service_life",
    "simulate",
]

_HOMES = {
    "assess": "assessment.job",
    "assess_fleet": "assessment.fleet.job",
    "backtest": "studies.backtest.job",
    "calibrate_fleet": "calibration.fleet.job",
    "CorrosionLaw": "degradation.user_laws",
    "build_model": "bayes.model",
    "calibrate_corrosion": "calibration.corrosion.job",
    "calibrate_cracks": "calibration.cracks.job",
    "calibrate_loads": "calibration.loads.job",
    "calibrate_pod": "calibration.detection.job",
    "import_model": "studies.drawing.job",
    "load_result": "stored_results",
    "plan": "planning.job",
    "service_life": "studies.life.job",
    "load_ship": "io.ship_file.reader",
    "simulate": "studies.simulation.job",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'bayeshull' has no attribute '{name}'")
    return getattr(import_module(f"bayeshull.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
