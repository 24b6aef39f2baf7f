"""The result of `import_model`, and the picture that `check` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeshull._utils.writing import bytes_writer, write_files
from bayeshull.errors import InputError
from bayeshull.report.text.drawing import import_lines
from bayeshull.ship.geometry.faults import drawing_faults
from bayeshull.ship.ship import Ship

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHIP_FILE = "ship.toml"


@dataclass(frozen=True, eq=False, repr=False)
class ImportedShip:
    """`files` has the bytes of ship.toml and its tables, by name, and `ship` is what they hold."""

    ship: Ship
    files: dict[str, bytes]
    summary: dict[str, Any]

    def plot(self, section: str | None = None) -> "Figure":
        """Draw one section with its names, or all of them."""
        return drawing_of(self.ship, [self.ship.hull.named(section).name] if section else self.ship.hull.names)

    def write(self, folder: str | Path) -> None:
        """Write ship.toml, its tables and a picture of each cut. A file that has other contents is never replaced."""
        from bayeshull.report.plots.style import png_of

        for name, content in self.files.items():
            if (path := Path(folder) / name).is_file() and path.read_bytes() != content:
                raise InputError(f"{path}: this file exists, and would be overwritten. Choose another folder.")
        writers = {name: bytes_writer(content) for name, content in self.files.items()}
        writers |= {row["picture"]: bytes_writer(png_of(self.plot(row["section"]))) for row in self.summary["sections"]}
        write_files(Path(folder), writers, [Path(self.summary["model"])])

    def __repr__(self) -> str:
        return "\n".join(import_lines(self.summary))


def drawing_of(ship: Ship, names: Sequence[str]) -> "Figure":
    from bayeshull.report.plots.drawing import drawing_figure

    sections = {
        name: (alone.section, alone.division, [fault.point_m for fault in drawing_faults(alone.section)])
        for name, alone in zip(ship.hull.names, ship.by_section, strict=True)
        if name in names
    }
    return drawing_figure(ship.name, sections)


def write_drawing(ship: Ship, path: Path) -> None:
    write_files(path.parent, {path.name: drawing_of(ship, ship.hull.names).savefig}, ship.input_paths)
