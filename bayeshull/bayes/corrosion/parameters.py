"""Every value that a ship file states for the corrosion model, as one list with its priors and their correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.ship.corrosion import SEVERITY, SHIP_WIDE
from bayeshull.ship.records.repairs import Repair
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

# The label of a constant 1, for a probability that is certain and for a place that needs no value.
ONE = "one"
# A ship with no gaugings is given one survey of this name, with no records, so that no array is empty.
NO_SURVEY = "delivery"
# The list begins alike for every ship, so these places are fixed.
PLACE = {label: place for place, label in enumerate((ONE, *SHIP_WIDE))}
ROLLING_OFFSETS = ("plate_rolling_offset_mm", "stiffener_rolling_offset_mm")
# Assumed: a yard that buys its plates thick tends to buy its profiles so too.
_ROLLING_CORRELATION = 0.7
# Under an absurd scatter nearly every member's factor is 0, which mimics a ship with no loss and traps the chains.
# So these sds of a logarithm are cut off at 1, or at this score of their prior if that is more.
_MEMBER_SCATTERS, _MOST_SCATTER, _MOST_SCATTER_SCORE = ("member_spread", "member_noise", "coating_spread"), 1.0, 3.0


@dataclass(frozen=True)
class Prior:
    """A stated distribution, cut off outside its bounds."""

    variable: Variable
    lower: float = 0.0
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Parameters:
    """The list for a ship, with the `repairs` that its records bear on.

    A label is a key of `[corrosion_model]`, or a key after its table's name: "deck.coating_life_years".
    """

    ship: Ship
    repairs: Sequence[Repair]

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """By label, fixed or not. The groups' magnitudes and then the surveys' biases come last."""
        model = self.ship.settings.corrosion_model
        priors = {ONE: Prior(Variable.fixed(1.0))}
        priors |= {name: Prior(getattr(model, name), *bounds) for name, bounds in SHIP_WIDE.items()}
        for name in _MEMBER_SCATTERS:
            if not (scatter := priors[name].variable).is_fixed:
                most = max(_MOST_SCATTER, float(scatter.from_score(np.array(_MOST_SCATTER_SCORE))))
                priors[name] = Prior(scatter, upper=most)
        for group, stated in self.ship.group_priors.items():
            names = [name for name in stated.parameters if name != stated.law.magnitude]
            priors |= {f"{group}.{name}": Prior(stated.parameters[name]) for name in names}
        for repair in self.repairs:
            if life_years := repair.terms.coating_life_years:
                priors[f"{repair.label}.{COATING_LIFE}"] = Prior(life_years)
        for survey in self.ship.surveys:
            priors[f"{survey.name}.detection_threshold_mm"] = Prior(survey.terms.detection_threshold_mm)
            for zone, probability in (survey.terms.probability_of_inspection or {}).items():
                priors[f"{survey.name}.probability_of_inspection.{zone}"] = Prior(probability, upper=1.0)
        for label, stated in zip(self.magnitudes, self.ship.group_priors.values(), strict=True):
            priors[label] = Prior(stated.parameters[stated.law.magnitude])
        biases_mm = [survey.terms.bias_mm for survey in self.ship.surveys] or [Variable.fixed(0.0)]
        return priors | {label: Prior(bias_mm, -np.inf) for label, bias_mm in zip(self.biases, biases_mm, strict=True)}

    @cached_property
    def biases(self) -> list[str]:
        return [f"{survey.name}.bias_mm" for survey in self.ship.surveys] or [f"{NO_SURVEY}.bias_mm"]

    @cached_property
    def magnitudes(self) -> list[str]:
        """The label of each group's magnitude: the parameter of its law that the ship's severity acts on."""
        return [f"{group}.{prior.law.magnitude}" for group, prior in self.ship.group_priors.items()]

    @cached_property
    def uncertain(self) -> list[str]:
        """The labels of the other values that are not fixed."""
        others = (label for label in self.priors if label not in self.magnitudes)
        return [label for label in others if not self.priors[label].variable.is_fixed]

    @cached_property
    def linked(self) -> list[str]:
        """The labels that have a normal score, in the order of `mixing`."""
        return [SEVERITY, *self.scored, *self.magnitudes, *self.biases]

    @cached_property
    def scored(self) -> list[str]:
        """The labels of `parameter_score`: those of `uncertain` but for the biases, which have scores of their own."""
        return [label for label in self.uncertain if label not in self.biases]

    def places(self, labels: Sequence[str]) -> Indices:
        """Return where these labels stand in the list."""
        place = {label: number for number, label in enumerate(self.priors)}
        return np.array([place[label] for label in labels], dtype=int)

    @cached_property
    def score_places(self) -> Indices:
        """Each value's place in `linked`. A fixed value ignores its score, so it is given the first."""
        return np.array([self.linked.index(label) if label in self.linked else 0 for label in self.priors])

    @cached_property
    def quantiles(self) -> Floats:
        """Each value at SCORE_KNOTS. Tables keep the model's graph the same whatever the distributions."""
        return np.array([_quantiles(prior) for prior in self.priors.values()])

    @cached_property
    def mixing(self) -> Floats:
        """The lower triangle that turns independent scores into those of `linked`: a Gaussian copula.

        A fleet prior states the correlations of its own parameters. Any other magnitude follows the severity.
        """
        fleet, severity_share = self.ship.fleet, self.ship.settings.corrosion_model.severity_share
        loadings = np.sqrt(severity_share) * np.isin(self.linked, self.magnitudes)
        loadings[0] = 1.0
        from_fleet = [place for place, label in enumerate(self.linked) if fleet and label in fleet.labels]
        stated = fleet.correlation_of([self.linked[place] for place in from_fleet]) if fleet else np.eye(1)
        loadings[from_fleet] = stated[0]
        correlation = np.outer(loadings, loadings)
        correlation[np.ix_(from_fleet, from_fleet)] = stated
        rolled = [self.linked.index(label) for label in ROLLING_OFFSETS if label in self.linked]
        correlation[np.ix_(rolled, rolled)] = _ROLLING_CORRELATION
        np.fill_diagonal(correlation, 1.0)
        # Rounding is cleared, so that what is independent stays exactly so.
        return np.linalg.cholesky(correlation).round(12)


@cache
def _quantiles(prior: Prior) -> Floats:
    return prior.variable.from_score_within(SCORE_KNOTS, prior.lower, prior.upper)
