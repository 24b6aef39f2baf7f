"""Whether computed strengths bear out the default model factor, and what β would be if it followed them."""

from dataclasses import replace
from typing import Any

from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.series import Capacities, SeriesSystem
from bayeshull.ship.strength_terms import BENCHMARK_FACTORS, DEFAULT_MODEL_FACTOR, Strength, benchmark_factor

_NOTABLE_EXCESS = 0.05


def is_against_the_evidence(terms: Strength) -> bool:
    """Whether the factor is the default, stated or not, and well above the method's benchmark."""
    if terms.method not in BENCHMARK_FACTORS or terms.model_factor != DEFAULT_MODEL_FACTOR:
        return False
    return bool(terms.model_factor.mean - benchmark_factor(terms.method).mean > _NOTABLE_EXCESS)


def benchmark_summary(terms: Strength, system: SeriesSystem, capacity_knm: Capacities) -> dict[str, Any] | None:
    """Return the benchmark's factor and its β for draws of the capacity, if the evidence is against the ship's."""
    if not is_against_the_evidence(terms):
        return None
    factor = benchmark_factor(terms.method)
    by_section = tuple(
        tuple(replace(state, strength_factors={**state.strength_factors, "model_factor": factor}) for state in states)
        for states in system.by_section
    )
    return {"mean": float(factor.mean), "beta": mean_pf_beta(SeriesSystem(by_section).beta(capacity_knm)).item()}


def factor_warnings(terms: Strength, benchmark_beta: float | None = None) -> list[str]:
    if not is_against_the_evidence(terms):
        return []
    outcome = "" if benchmark_beta is None else f", with which β today would be {benchmark_beta:.2f}"
    return [
        f"The evidence is against a model_factor with a mean of {terms.model_factor.mean:g} for the {terms.method} "
        f"method. Panels and boxes computed by finite elements give {benchmark_factor(terms.method).mean:g}{outcome}. "
        'Write model_factor = "benchmark" under [strength] to use that.'
    ]
