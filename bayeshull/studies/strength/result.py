"""The result of `bayeshull strength`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeshull._utils.writing import check_picture_name, write_files
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.smith import moment_curvature


@dataclass(frozen=True, eq=False)
class GirderStrength:
    ship: Ship
    summary: dict[str, Any]

    def write_plot(self, path: Path) -> None:
        from bayeshull.report.plots.strength import strength_figure
        from bayeshull.report.text.verdict import strength_lines

        check_picture_name(path)
        section, edition = self.ship.section, self.summary["torsion_edition"]
        thickness_mm = section.as_built_mm - self.summary["loss_mm"]
        curves = {
            name: moment_curvature(
                section,
                name,
                thickness_mm,
                torsion_edition=edition,
                degrades=self.ship.settings.strength.material_degrades,
                turning_axis=self.ship.settings.strength.turning_axis,
                step=0.001,
            )
            for name in DIRECTIONS
        }
        figure = strength_figure(
            strength_lines(self.summary)[0], section, self.ship.division, self.summary["neutral_axis_m"], curves
        )
        write_files(path.parent, {path.name: figure.savefig}, self.ship.input_paths)
