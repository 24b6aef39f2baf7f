"""A hierarchical Paris law for measured crack growth.

Each path is cut into stretches, and the logarithm of each stretch's rate is

    level + m · drive + shared curve + the detail's own level and tilt + scatter,

where drive is ln ΔK about its middle. The scatter is an Ornstein-Uhlenbeck process along ln(size), because a crack
that runs fast goes on doing so for a while. A detail's own level and tilt are integrated out. Where the
readings have an error, a stretch ends at the mean of several, and what is left of the error adds to its scatter.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from bayeshull._utils.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.bayes.predictive_checks import far_records, misfit_warning, misfits, some_draws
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
_CLEAR_ERRORS, _LEAST_ERRORS = 7.0, 2.0
# The shared curve may bend this many sds of its prior before Paris' law is said not to hold.
_MOST_CURVE_SCORE = 2.5


@dataclass(frozen=True, eq=False)
class Paths:
    """`growth` has the readings of each growing crack in order of cycles, as `crack_mm` and as `smooth_mm`.

    `drive_of` gives ln ΔK, but for a constant, at ln(size). `error_mm_of` gives the sd of a reading at a size.
    """

    growth: pd.DataFrame
    drive_of: Callable[[Floats], Floats]
    error_mm_of: Callable[[Floats], Floats] = np.zeros_like

    @cached_property
    def log_range(self) -> tuple[float, float]:
        return float(np.log(self.growth.smooth_mm.min())), float(np.log(self.growth.smooth_mm.max()))

    @cached_property
    def step(self) -> float:
        """The least length of a stretch, in ln(size)."""
        return max(np.ptp(self.log_range) / _STRETCHES, 1e-3)

    @cached_property
    def points(self) -> pd.DataFrame:
        """`detail, cycles, crack_mm, error_mm`: the readings, or if they have an error, the means of runs of them."""
        if not self.error_mm_of(self.growth.smooth_mm.to_numpy()).any():
            return self.growth.assign(error_mm=0.0)
        rows = []
        for detail, readings in self.growth.groupby("detail", sort=False):
            points = list(self._means(readings))
            rows += [(detail, *point) for point in (points if len(points) > 1 else self._two_ends(readings))]
        return pd.DataFrame(rows, columns=["detail", "cycles", "crack_mm", "error_mm"])

    def _two_ends(self, readings: pd.DataFrame) -> list[tuple[float, float, float]]:
        """A crack that grew too little to be cut into runs still has one rate, between its first and last thirds."""
        count = max(len(readings) // 3, 1)
        ends = [part[["cycles", "crack_mm"]].mean() for part in (readings[:count], readings[-count:])]
        points = [(end.cycles, end.crack_mm, float(self.error_mm_of(end.crack_mm)) / np.sqrt(count)) for end in ends]
        (_, first_mm, first_error_mm), (_, last_mm, last_error_mm) = points
        return points if last_mm - first_mm > _LEAST_ERRORS * np.hypot(first_error_mm, last_error_mm) else []

    def _means(self, readings: pd.DataFrame) -> Iterator[tuple[float, float, float]]:
        """The runs are cut by the smooth curve. Cut by the readings, they would end where the error was large."""
        cycles, read_mm, smooth_mm = (readings[name].to_numpy() for name in ("cycles", "crack_mm", "smooth_mm"))
        first, last_mm, last_error_mm = 0, 0.0, 0.0
        for end in range(1, len(readings) + 1):
            middle = (first + end - 1) // 2
            size_mm = smooth_mm[middle]
            error_mm = float(self.error_mm_of(smooth_mm[middle])) / np.sqrt(end - first)
            # The first run reaches until the crack has grown clear of its error, and the rest until their means do.
            grown_mm = size_mm - last_mm if first else smooth_mm[end - 1] - smooth_mm[0]
            is_clear = grown_mm > _CLEAR_ERRORS * np.hypot(error_mm, last_error_mm)
            if is_clear and (not first or np.log(size_mm / last_mm) >= 1.1 * self.step or end == len(readings)):
                yield cycles[middle], max(size_mm + (read_mm - smooth_mm)[first:end].mean(), size_mm / 2), error_mm
                first, last_mm, last_error_mm = end, size_mm, error_mm

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """`detail`, the `middle` in ln(size), and the `log_rate` there, with the errors that its two ends give that."""
        rows = []
        for detail, points in self.points.groupby("detail", sort=False):
            log_mm = np.log(points.crack_mm.to_numpy())
            cycles = points.cycles.to_numpy()
            ends = [0]
            for index in range(1, len(points)):
                if (
                    log_mm[index] - log_mm[ends[-1]] >= (1e-3 if points.error_mm.iloc[0] else self.step)
                    and cycles[index] > cycles[ends[-1]]
                ):
                    ends.append(index)
            # What is left over joins the last stretch.
            if log_mm[-1] > log_mm[ends[-1]] and cycles[-1] > cycles[ends[-1]]:
                ends = [*(ends[:-1] or ends), len(points) - 1]
            log_errors = (points.error_mm / points.crack_mm).to_numpy()[ends]
            lengths = np.diff(log_mm[ends])
            errors = np.minimum([log_errors[:-1], log_errors[1:]] / lengths, 0.5)
            spans = zip(log_mm[ends[:-1]] + lengths / 2, lengths, np.diff(cycles[ends]), *errors, strict=True)
            rows += [(detail, *span) for span in spans]
        table = pd.DataFrame(rows, columns=["detail", "middle", "length", "cycles", "start_error", "end_error"])
        # The logarithm of a length with an error is too low on average, by half its variance.
        log_rate = table.middle + np.log((table.length / table.cycles).astype(float))
        log_rate += (table.start_error**2 + table.end_error**2) / 2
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
        row = self.details.get_indexer(table.detail)
        column = -1 - table.groupby("detail").cumcount(ascending=False)
        drive, place = self.places(table.middle.to_numpy())
        columns = {"kept": 1.0, "log_rate": table.log_rate - self.centre[1], "drive": drive, "place": place}
        columns |= {"start_error": table.start_error, "end_error": table.end_error}
        data = {}
        for name, values in (columns | {"middle": table.middle}).items():
            padded = np.zeros((len(self.details), 1 - column.min()))
            padded[row, column] = values
            data[name], data[f"previous_{name}"] = padded[:, 1:], padded[:, :-1]
        for at in ("", "previous_"):
            data[f"{at}error_variance"] = data[f"{at}start_error"] ** 2 + data[f"{at}end_error"] ** 2
        # An error at the end that two stretches share makes one too fast and the other too slow.
        data["error_covariance"] = -data.pop("start_error") * data.pop("previous_end_error")
        del data["end_error"], data["previous_start_error"]
        gap = np.where(data["previous_kept"], data.pop("middle") - data.pop("previous_middle"), 1.0)
        rough = {
            "details": len(self.details),
            "usual_error_variance": (table.start_error**2 + table.end_error**2).mean() / 4,
            "drive_variance": drive.var(),
            "rough_m": np.polyfit(drive, table.log_rate, 1)[0],
        }
        return data | {"gap": gap} | {name: np.array(float(value)) for name, value in rough.items()}


def generate_paris(data: Mapping[str, Tensor], source: Source) -> dict[str, Tensor]:
    xp, scores = source.xp, source.normal("paris_score", ("paris_parameter",))
    values = {name: mean + sd * scores[..., index] for index, (name, (mean, sd)) in enumerate(_PRIORS.items())}
    values |= {name: xp.exp(values[name]) for name in list(_PRIORS)[1:]}
    # Drawn in units of how well the paths fix them, which opens the funnel that few details would make.
    scatter_variance = (values["path_scatter"] + _LEAST_SCATTER) ** 2 + data["usual_error_variance"]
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
    """By detail: the log-likelihood, and the two scores' posterior as their precision's Cholesky factor L and L⁻¹b.

    `whitened` has, by stretch, the misfit and what a unit of each score takes from it, in units of the scatter.
    """

    logp: Tensor
    factor: tuple[Tensor, Tensor, Tensor]
    pull: tuple[Tensor, Tensor]
    whitened: tuple[Tensor, Tensor, Tensor]


def evidence_of(data: Mapping[str, Tensor], law: Mapping[str, Tensor], xp: Backend) -> Evidence:
    # Each stretch is given the one before it. That is exact without reading error, and on the wide side with it.
    variance = law["path_scatter"] ** 2
    covariance = data["previous_kept"] * (
        variance * xp.exp(-data["gap"] / law["path_memory"]) + data["error_covariance"]
    )
    carried = covariance / (variance + data["previous_error_variance"])
    sd = (variance + data["error_variance"] - carried * covariance) ** 0.5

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
    return Evidence(
        logp - xp.log(top * bottom), (top, corner, bottom), (first_pull, second_pull), (misfit, first, second)
    )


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
        evidence = self._evidence(detail)
        top, corner, bottom, first_pull, second_pull = (
            values[:, None] for values in (*evidence.factor, *evidence.pull)
        )
        second = (second + second_pull) / bottom
        return (first + first_pull - corner * second) / top, second

    def _evidence(self, detail: str | None) -> Evidence:
        row = self.paths.details.get_loc(detail)
        return evidence_of(
            {name: values[row] for name, values in self.paths.data.items() if values.ndim}, self.law, NUMPY
        )

    def misfit_warnings(self, rng: np.random.Generator) -> list[str]:
        """From the stretches' scatter, from the details' own levels, and from the curve that they all share."""
        some = ParisDraws(self.paths, {name: values[some_draws(len(values))] for name, values in self.draws.items()})
        stretches, residuals, levels = self.paths.stretches, [], []
        for detail, is_kept in zip(self.paths.details, self.paths.data["kept"] > 0, strict=True):
            (misfit, first, second) = some._evidence(detail).whitened
            scores = some.scores(detail, rng)
            residuals.append((misfit - first * scores[0] - second * scores[1])[:, is_kept])
            levels.append(scores[0])
        # Within the least scatter that the model has, there is nothing to describe.
        has_scatter = np.median(self.draws["path_scatter"]) > 2 * _LEAST_SCATTER
        found = list(misfits(np.hstack(residuals), {"the crack's size": stretches.middle.to_numpy()})) * bool(
            has_scatter
        )
        far = stretches[far_records(np.hstack(residuals))]
        found += [
            f"the rate of '{row.detail}' near {np.exp(row.middle):.3g} mm is far out" for row in far[:3].itertuples()
        ]
        if any(misfits(np.hstack(levels), {})):
            found.append("the details do not scatter as one population")
        if np.abs(np.median(self.draws["curve"], axis=0)).max() > _MOST_CURVE_SCORE * _CURVE_SD:
            found.append("the rates bend away from Paris' line")
        return misfit_warning(
            "the growth", found, "Look at fit.png, and check the load, the geometry and the readings."
        )

    def log_rate(self, scores: tuple[Floats, Floats], log_mm: Floats) -> Floats:
        """Without the scatter, by (draw, size)."""
        drive, place = self.paths.places(log_mm)
        first, second = own_effects(self.law, 1.0, drive)
        return self.paths.centre[1] + shared_log_rate(self.law, drive, place) + first * scores[0] + second * scores[1]

    def cycles(
        self, detail: str | None, from_mm: float, to_mm: Floats, rng: np.random.Generator, log_error: float = 0.0
    ) -> Floats:
        """By (draw, size): the cycles from a size on record, whose log has this error, to each larger one."""
        paths, law, scores = self.paths, self.law, self.scores(detail, rng)
        middles = np.log(from_mm) + paths.step * (0.5 + np.arange(int(np.log(to_mm.max() / from_mm) / paths.step) + 1))
        scatter = np.zeros_like(scores[0])
        before = -np.inf
        onward = np.zeros_like(scores[0])
        if detail in paths.details:
            last = paths.stretches[paths.stretches.detail == detail].iloc[-1]
            scatter = last.log_rate - self.log_rate(scores, np.array([last.middle]))
            before = last.middle
            scatter /= 1 + (last.start_error**2 + last.end_error**2) / law["path_scatter"] ** 2
        cycles = np.zeros((len(scatter), len(to_mm)))
        for middle in middles:
            carried = np.exp(-abs(before - middle) / law["path_memory"])
            fresh = rng.standard_normal((2, *scatter.shape))
            scatter = carried * scatter + law["path_scatter"] * np.sqrt(1 - carried**2) * fresh[0]
            before = middle
            onward += (middle > paths.log_range[1]) * _ONWARD_SD * np.sqrt(paths.step) * fresh[1]
            edges = middle + paths.step * np.linspace(-0.5, 0.5, _SUBSTEPS + 1)
            log_mm = (edges[1:] + edges[:-1]) / 2
            covered = np.clip(np.log(to_mm) - edges[:-1, None], 0, paths.step / _SUBSTEPS)
            cycles += np.exp(log_mm - self.log_rate(scores, log_mm) - scatter - onward) @ covered
        if log_error:
            start = np.log([from_mm])
            cycles += np.exp(start - self.log_rate(scores, start)) * log_error * rng.standard_normal((len(cycles), 1))
        return np.maximum(cycles, 0.0)
