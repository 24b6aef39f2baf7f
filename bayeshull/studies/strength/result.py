"""The result of `bayeshull strength`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayeshull._utils.writing import check_picture_name, write_files
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.isum.girder import Collapse
from bayeshull.strength.smith import moment_curvature


@dataclass(frozen=True, eq=False)
class GirderStrength:
    ship: Ship
    summary: dict[str, Any]
    collapses: dict[str, Collapse] = field(default_factory=dict)

    def write_plot(self, path: Path) -> None:
        from bayeshull.report.plots.strength import strength_figure
        from bayeshull.report.text.strength import strength_lines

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
        title, neutral_axis_m = strength_lines(self.summary)[0], self.summary["neutral_axis_m"]
        figure = strength_figure(title, section, self.ship.division, neutral_axis_m, curves, self.collapses)
        write_files(path.parent, {path.name: figure.savefig}, self.ship.input_paths)
