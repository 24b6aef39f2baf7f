"""Bayesian reliability of ageing ship hulls, updated from thickness surveys.

The names here are the public interface. They are imported on first use, so the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayeshull.bundled import EXAMPLE_TANKER
from bayeshull.errors import CalculationError, InputError

if TYPE_CHECKING:
    from bayeshull.assessment import assess
    from bayeshull.backtesting import backtest
    from bayeshull.calibration.corrosion import calibrate_corrosion
    from bayeshull.calibration.cracks import calibrate_cracks
    from bayeshull.calibration.fleet import calibrate_fleet
    from bayeshull.calibration.loads import calibrate_loads
    from bayeshull.calibration.pod import calibrate_pod
    from bayeshull.degradation.user_laws import CorrosionLaw
    from bayeshull.fleet import assess_fleet
    from bayeshull.inference.ship_model import build_model
    from bayeshull.life import service_life
    from bayeshull.planning import plan
    from bayeshull.records.ship_file import load_ship
    from bayeshull.results.stored import load_result
    from bayeshull.simulation import simulate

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
    "load_result",
    "load_ship",
    "plan",
    "service_life",
    "simulate",
]

_HOMES = {
    "assess": "assessment",
    "assess_fleet": "fleet",
    "backtest": "backtesting",
    "calibrate_fleet": "calibration.fleet",
    "CorrosionLaw": "degradation.user_laws",
    "build_model": "inference.ship_model",
    "calibrate_corrosion": "calibration.corrosion",
    "calibrate_cracks": "calibration.cracks",
    "calibrate_loads": "calibration.loads",
    "calibrate_pod": "calibration.pod",
    "load_result": "results.stored",
    "plan": "planning",
    "service_life": "life",
    "load_ship": "records.ship_file",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'bayeshull' has no attribute '{name}'")
    return getattr(import_module(f"bayeshull.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
