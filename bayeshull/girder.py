"""The hull girder's strength at one uniform loss: the job behind `bayeshull strength`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bayeshull.errors import InputError
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.ship.strength_terms import METHODS
from bayeshull.strength.methods import method_warnings, range_warnings, ultimate_moments_knm
from bayeshull.strength.properties import section_properties
from bayeshull.strength.smith import moment_curvature
from bayeshull.writing import write_files

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, eq=False)
class GirderStrength:
    ship: Ship
    summary: dict[str, Any]

    def write_plot(self, path: Path) -> None:
        from bayeshull.report.strength_plot import strength_figure
        from bayeshull.report.verdict import strength_lines

        if path.suffix.lower() not in _PICTURE_SUFFIXES:
            raise InputError(f"{path}: not a picture's name. End it in one of {', '.join(_PICTURE_SUFFIXES)}.")
        section, edition = self.ship.section, self.summary["torsion_edition"]
        thickness_mm = section.as_built_mm - self.summary["loss_mm"]
        curves = {
            name: moment_curvature(
                section,
                name,
                thickness_mm,
                torsion_edition=edition,
                degrades=self.ship.stated.strength.material_degrades,
                step=0.001,
            )
            for name in DIRECTIONS
        }
        figure = strength_figure(
            strength_lines(self.summary)[0], section, self.ship.division, self.summary["neutral_axis_m"], curves
        )
        write_files(path.parent, {path.name: figure.savefig}, self.ship.input_paths)


def girder_strength(ship: Ship, loss_mm: float = 0.0) -> GirderStrength:
    section, terms = ship.section, ship.stated.strength
    thickness_mm = section.as_built_mm - loss_mm
    properties = asdict(section_properties(section, thickness_mm, ship.stated.depth_m))
    methods = {
        method: {
            f"{name}_knm": float(value) for name, value in ultimate_moments_knm(ship, thickness_mm, method).items()
        }
        for method in METHODS
        if method != "tested" or terms.tested
    }
    out_of_range = {
        f"At this loss {warning}.": None for method in methods for warning in range_warnings(ship, thickness_mm, method)
    }
    gone = int((thickness_mm <= 0).sum())
    summary = {
        "ship": ship.name,
        "loss_mm": loss_mm,
        **{name: float(value) for name, value in properties.items()},
        **methods[terms.method],
        "methods": methods,
        "method": terms.method,
        "torsion_edition": terms.torsion_edition,
        "warnings": [
            *ship.warnings,
            *out_of_range,
            *method_warnings(ship),
            *[f"{gone} members have wasted away, and count as 0.01 mm thick."] * (gone > 0),
        ],
    }
    return GirderStrength(ship, summary)
