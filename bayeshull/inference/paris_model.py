"""A hierarchical Paris law for measured crack growth.

Each path is cut into stretches, and the logarithm of each stretch's rate is

    level + m · drive + shared curve + the detail's own level and tilt + scatter,

where drive is ln ΔK about its middle. The scatter is an Ornstein-Uhlenbeck process along ln(size), because a crack
that runs fast goes on doing so for a while. A detail's own level and tilt are integrated out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from bayeshull.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_data
from bayeshull.bayes.sampling.source import Source

_STRETCHES = 14
_SUBSTEPS = 6
# Assumed: each parameter's normal prior. The last four are on logarithms.
_LEVEL_SD, _USUAL_M, _M_SD = 3.0, 3.0, 1.5
_PRIORS = {
    "tie": (0.0, 0.7),
    "level_spread": (np.log(0.2), 1.0),
    "exponent_spread": (np.log(0.15), 1.0),
    "path_scatter": (np.log(0.1), 1.0),
    "path_memory": (np.log(0.2), 1.0),
}
# Assumed: the sd of each term of the shared curve, and that of its walk per √ln(size) beyond the largest crack seen.
_CURVE_TERMS, _CURVE_SD, _ONWARD_SD = 4, 0.1, 0.2
_LEAST_SCATTER = 0.02


@dataclass(frozen=True, eq=False)
class Paths:
    """`growth` has each detail in order of cycles. `drive_of` gives ln ΔK, but for a constant, at ln(size)."""

    growth: pd.DataFrame
    drive_of: Callable[[Floats], Floats]

    @cached_property
    def log_range(self) -> tuple[float, float]:
        return float(np.log(self.growth.crack_mm.min())), float(np.log(self.growth.crack_mm.max()))

    @cached_property
    def step(self) -> float:
        """The least length of a stretch, in ln(size)."""
        return max(np.ptp(self.log_range) / _STRETCHES, 1e-3)

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """`detail`, the `middle` in ln(size), and the `log_rate` there."""
        rows = []
        for detail, own in self.growth.groupby("detail", sort=False):
            log_mm, cycles, ends = np.log(own.crack_mm.to_numpy()), own.cycles.to_numpy(), [0]
            for index in range(1, len(own)):
                if log_mm[index] - log_mm[ends[-1]] >= self.step and cycles[index] > cycles[ends[-1]]:
                    ends.append(index)
            # What is left over joins the last stretch.
            if log_mm[-1] > log_mm[ends[-1]] and cycles[-1] > cycles[ends[-1]]:
                ends = [*(ends[:-1] or ends), len(own) - 1]
            spans = zip(log_mm[ends[:-1]], np.diff(log_mm[ends]), np.diff(cycles[ends]), strict=True)
            rows += [(detail, start + length / 2, length, taken) for start, length, taken in spans]
        table = pd.DataFrame(rows, columns=["detail", "middle", "length", "cycles"])
        log_rate = table.middle + np.log((table.length / table.cycles).astype(float))
        if table.middle.nunique() > 1:
            # The mean rate over a stretch is not quite that at its middle. A rough exponent is enough to mend it.
            half = np.clip(1 - np.polyfit(table.middle, log_rate, 1)[0], -4, 1) * table.length / 2 + 1e-9
            log_rate += np.log(np.sinh(half) / half)
        return table.assign(log_rate=log_rate)

    @cached_property
    def details(self) -> pd.Index:
        return pd.Index(self.stretches.detail.unique())

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The drive and the log of the rate about which the law is written."""
        return float(self.drive_of(self.stretches.middle.to_numpy()).mean()), float(self.stretches.log_rate.mean())

    def places(self, log_mm: Floats) -> tuple[Floats, Floats]:
        """The drive, and the place from −1 to 1 along the shared curve."""
        return self.drive_of(log_mm) - self.centre[0], np.interp(log_mm, self.log_range, (-1, 1))

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {"paris_parameter": list(_PRIORS), "curve_term": list(range(_CURVE_TERMS))}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """By (detail, stretch), with the last stretch of each in the last column, and zeros before its first."""
        table = self.stretches
        row, column = self.details.get_indexer(table.detail), -1 - table.groupby("detail").cumcount(ascending=False)
        drive, place = self.places(table.middle.to_numpy())
        columns = {"kept": 1.0, "log_rate": table.log_rate - self.centre[1], "drive": drive, "place": place}
        data = {}
        for name, values in (columns | {"middle": table.middle}).items():
            padded = np.zeros((len(self.details), 1 - column.min()))
            padded[row, column] = values
            data[name], data[f"previous_{name}"] = padded[:, 1:], padded[:, :-1]
        gap = np.where(data["previous_kept"], data.pop("middle") - data.pop("previous_middle"), 1.0)
        rough = {
            "details": len(self.details),
            "drive_variance": drive.var(),
            "rough_m": np.polyfit(drive, table.log_rate, 1)[0],
        }
        return data | {"gap": gap} | {name: np.array(float(value)) for name, value in rough.items()}


def generate_paris(data: Mapping[str, Tensor], source: Source) -> dict[str, Tensor]:
    xp, scores = source.xp, source.normal("paris_score", ("paris_parameter",))
    values = {name: mean + sd * scores[..., index] for index, (name, (mean, sd)) in enumerate(_PRIORS.items())}
    values |= {name: xp.exp(values[name]) for name in list(_PRIORS)[1:]}
    # Drawn in units of how well the paths fix them, which opens the funnel that few details would make.
    scatter_variance = (values["path_scatter"] + _LEAST_SCATTER) ** 2
    level_sd = ((values["level_spread"] ** 2 + scatter_variance) / data["details"]) ** 0.5
    m_sd = ((values["exponent_spread"] ** 2 + scatter_variance / data["drive_variance"]) / data["details"]) ** 0.5
    m_score = source.normal("paris_m_score", (), (_USUAL_M - data["rough_m"]) / m_sd, _M_SD / m_sd)
    return values | {
        "level": level_sd * source.normal("level_score", (), 0.0, _LEVEL_SD / level_sd),
        "paris_m": data["rough_m"] + m_sd * m_score,
        "path_scatter": values["path_scatter"] + _LEAST_SCATTER,
        "tie": values["tie"] / (1 + values["tie"] ** 2) ** 0.5,
        "curve": _CURVE_SD * source.normal("curve_score", ("curve_term",)),
    }


def shared_log_rate(law: Mapping[str, Tensor], drive: Tensor, place: Tensor) -> Tensor:
    """The curve is in Legendre's polynomials from the second on, so it takes nothing from the level or from m."""
    squared = place**2
    terms = (
        (3 * squared - 1) / 2,
        (5 * squared - 3) * place / 2,
        ((35 * squared - 30) * squared + 3) / 8,
        ((63 * squared - 70) * squared + 15) * place / 8,
    )
    return law["level"] + law["paris_m"] * drive + sum(law["curve"][..., at] * term for at, term in enumerate(terms))


def own_effects(law: Mapping[str, Tensor], level: Tensor, drive: Tensor) -> tuple[Tensor, Tensor]:
    """What a unit of each of a detail's two standard normal scores adds."""
    tilt = law["exponent_spread"] * drive
    return law["level_spread"] * level + law["tie"] * tilt, (1 - law["tie"] ** 2) ** 0.5 * tilt


class Evidence(NamedTuple):
    """By detail: the log-likelihood, and the two scores' posterior as their precision's Cholesky factor L and L⁻¹b."""

    logp: Tensor
    factor: tuple[Tensor, Tensor, Tensor]
    pull: tuple[Tensor, Tensor]


def evidence_of(data: Mapping[str, Tensor], law: Mapping[str, Tensor], xp: Backend) -> Evidence:
    carried = data["previous_kept"] * xp.exp(-data["gap"] / law["path_memory"])
    sd = law["path_scatter"] * (1 - carried**2) ** 0.5

    def whitened(now: Tensor, previous: Tensor) -> Tensor:
        return data["kept"] * (now - carried * previous) / sd

    misfit = whitened(
        *(
            data[f"{at}log_rate"] - shared_log_rate(law, data[f"{at}drive"], data[f"{at}place"])
            for at in ("", "previous_")
        )
    )
    first, second = own_effects(law, whitened(1.0, 1.0), whitened(data["drive"], data["previous_drive"]))
    top = (1 + (first**2).sum(axis=-1)) ** 0.5
    corner = (first * second).sum(axis=-1) / top
    bottom = (1 + (second**2).sum(axis=-1) - corner**2) ** 0.5
    first_pull = (first * misfit).sum(axis=-1) / top
    second_pull = ((second * misfit).sum(axis=-1) - corner * first_pull) / bottom
    logp = -(data["kept"] * xp.log(sd) + misfit**2 / 2).sum(axis=-1) + (first_pull**2 + second_pull**2) / 2
    return Evidence(logp - xp.log(top * bottom), (top, corner, bottom), (first_pull, second_pull))


def add_paris(paths: Paths) -> None:
    data = as_data("paris", paths)
    pm.Potential("growth", evidence_of(data, generate_paris(data, PymcSource()), TENSOR).logp)


@dataclass(frozen=True, eq=False)
class ParisDraws:
    """`draws` is from `generate_paris`, with the draws first."""

    paths: Paths
    draws: dict[str, Floats]

    @cached_property
    def law(self) -> dict[str, Floats]:
        """Shaped to go with arrays by (draw, place along a path)."""
        return {name: values[:, None] for name, values in self.draws.items()}

    def scores(self, detail: str | None, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A detail's two scores by (draw, 1). One with no growth on record is drawn from the population."""
        first, second = rng.standard_normal((2, len(self.draws["level"]), 1))
        if detail not in self.paths.details:
            return first, second
        own = {
            name: values[self.paths.details.get_loc(detail)] for name, values in self.paths.data.items() if values.ndim
        }
        evidence = evidence_of(own, self.law, NUMPY)
        top, corner, bottom, first_pull, second_pull = (own[:, None] for own in (*evidence.factor, *evidence.pull))
        second = (second + second_pull) / bottom
        return (first + first_pull - corner * second) / top, second

    def log_rate(self, scores: tuple[Floats, Floats], log_mm: Floats) -> Floats:
        """Without the scatter, by (draw, size)."""
        drive, place = self.paths.places(log_mm)
        first, second = own_effects(self.law, 1.0, drive)
        return self.paths.centre[1] + shared_log_rate(self.law, drive, place) + first * scores[0] + second * scores[1]

    def cycles(self, detail: str | None, from_mm: float, to_mm: Floats, rng: np.random.Generator) -> Floats:
        """By (draw, size): the cycles that a crack takes from a size on record to each larger one."""
        paths, law, scores = self.paths, self.law, self.scores(detail, rng)
        middles = np.log(from_mm) + paths.step * (0.5 + np.arange(int(np.log(to_mm.max() / from_mm) / paths.step) + 1))
        scatter, before, onward = np.zeros_like(scores[0]), -np.inf, np.zeros_like(scores[0])
        if detail in paths.details:
            last = paths.stretches[paths.stretches.detail == detail].iloc[-1]
            scatter, before = last.log_rate - self.log_rate(scores, np.array([last.middle])), last.middle
        cycles = np.zeros((len(scatter), len(to_mm)))
        for middle in middles:
            carried, fresh = (
                np.exp(-abs(before - middle) / law["path_memory"]),
                rng.standard_normal((2, *scatter.shape)),
            )
            scatter, before = carried * scatter + law["path_scatter"] * np.sqrt(1 - carried**2) * fresh[0], middle
            onward += (middle > paths.log_range[1]) * _ONWARD_SD * np.sqrt(paths.step) * fresh[1]
            edges = middle + paths.step * np.linspace(-0.5, 0.5, _SUBSTEPS + 1)
            log_mm = (edges[1:] + edges[:-1]) / 2
            covered = np.clip(np.log(to_mm) - edges[:-1, None], 0, paths.step / _SUBSTEPS)
            cycles += np.exp(log_mm - self.log_rate(scores, log_mm) - scatter - onward) @ covered
        return cycles
