"""Writing a job for CalculiX, running it, and reading what it prints."""

import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.finite_elements.mesh import YOUNG_MODULUS_MPA, Mesh

X, Y, Z = 1, 2, 3
# The displacement's range, and the part of it in which a peak is likely, in multiples of that at first yield.
_LAST, _NEAR_THE_PEAK, _LONG_INCREMENT = 2.0, (0.5, 1.3), 0.125
# A run stops once the load has fallen to this share of its peak. One that snaps back stops sooner, and counts as
# having a peak only if this many increments converged beyond it.
_COLLAPSED, _PAST_THE_PEAK = 0.98, 3
_FORCES = re.compile(r"forces \(fx,fy,fz\) for set HELD and time\s+(\S+)\n\n((?:.+\n)+)")


@dataclass
class Job:
    """A mesh with its restraints. The end x = 0 is held, and `driven` is the (node, axis) that is displaced."""

    mesh: Mesh
    fixed: list = field(default_factory=list)
    equations: list = field(default_factory=list)
    driven: tuple = ()

    def __post_init__(self):
        self.held = self.mesh.nodes(x=0)
        self.fix(self.held, X)

    def fix(self, nodes, axis):
        self.fixed += [(node, axis) for node in nodes]

    def tie(self, node, axis, *leaders):
        """Make a node's displacement the sum of those of some (node, axis, weight)."""
        if all((node, axis) != leader[:2] for leader in leaders):
            self.equations.append([(node, axis, -1.0), *(leader for leader in leaders if abs(leader[2]) > 1e-12)])

    def spare_node(self):
        self.mesh.built.append((0.0, 0.0, 0.0))
        return len(self.mesh.built)

    def buckling_factor(self, displacement_mm):
        """Return the least multiple of a displacement at which the model buckles elastically."""
        with tempfile.TemporaryDirectory() as folder:
            step = ["*STEP", "*BUCKLE", "3, 1e-5", *self._displaced(displacement_mm), "*END STEP"]
            self._start(Path(folder), step, is_plastic=False).wait()
            return float(re.search(r"^\s+1\s+(\S+)$", Path(folder, "job.dat").read_text(), re.MULTILINE)[1])

    def collapse(self, first_yield_mm, weights, increment):
        """Return rows of the displacement over that at first yield, and the held nodes' reactions summed by weights."""
        steps, start = [], 0.0
        for end, longest in zip((*_NEAR_THE_PEAK, _LAST), (_LONG_INCREMENT, increment, 2 * increment), strict=True):
            steps += ["*STEP, NLGEOM, INC=200", "*STATIC", f"{longest}, {end - start:.6g}, 1e-4, {longest}"]
            steps += [*self._displaced(end * first_yield_mm), "*NODE PRINT, NSET=HELD", "RF", "*END STEP"]
            start = end
        with tempfile.TemporaryDirectory() as folder:
            solver = self._start(Path(folder), steps, is_plastic=True)
            while True:
                time.sleep(0.5)
                has_ended = solver.poll() is not None
                curve = self._curve(Path(folder, "job.dat"), weights)
                if has_ended or curve[-1, 1] < _COLLAPSED * curve[:, 1].max():
                    break
            solver.kill()
            solver.wait()
            has_fallen = curve[-1, 1] < _COLLAPSED * curve[:, 1].max()
            if not (has_fallen or curve[:, 1].argmax() + _PAST_THE_PEAK < len(curve)):
                raise RuntimeError(f"CalculiX found no peak:\n{curve}\n{Path(folder, 'log').read_text()[-1500:]}")
        return curve

    def _displaced(self, displacement_mm):
        node, axis = self.driven
        return ["*BOUNDARY", f"{node}, {axis}, {axis}, {displacement_mm:.9g}"]

    def _curve(self, printed, weights):
        rows = [(0.0, 0.0)]
        for moment, block in _FORCES.findall(printed.read_text() if printed.exists() else ""):
            lines = [line.split() for line in block.splitlines()]
            if len(lines) == len(self.held):
                rows.append((float(moment), sum(weights[int(node)] * float(force) for node, force, *_ in lines)))
        return np.array(rows)

    def _start(self, folder, steps, is_plastic):
        lines = ["*NODE", *(f"{at}, {x:.6f}, {y:.6f}, {z:.6f}" for at, (x, y, z) in enumerate(self.mesh.built, 1))]
        count = 0
        for steel, (yield_mpa, bricks) in enumerate(self.mesh.bricks_by_yield.items()):
            lines.append(f"*ELEMENT, TYPE=C3D20R, ELSET=STEEL{steel}")
            for brick in bricks:
                count += 1
                lines += [f"{count}, {', '.join(map(str, brick[:15]))},", ", ".join(map(str, brick[15:]))]
            lines += [f"*MATERIAL, NAME=STEEL{steel}", "*ELASTIC", f"{YOUNG_MODULUS_MPA}, 0.3"]
            lines += ["*PLASTIC", f"{yield_mpa}, 0"] * is_plastic
            lines.append(f"*SOLID SECTION, ELSET=STEEL{steel}, MATERIAL=STEEL{steel}")
        lines += ["*NSET, NSET=HELD", *map(str, self.held), "*BOUNDARY"]
        lines += [f"{node}, {axis}, {axis}" for node, axis in self.fixed]
        for terms in self.equations:
            lines += ["*EQUATION", str(len(terms)), ", ".join(f"{n}, {axis}, {w:.9g}" for n, axis, w in terms)]
        (folder / "job.inp").write_text("\n".join([*lines, *steps, ""]))
        with (folder / "log").open("w") as log:
            environment = os.environ | {"OMP_NUM_THREADS": "1", "GFORTRAN_UNBUFFERED_ALL": "y"}
            return subprocess.Popen(["ccx", "job"], cwd=folder, stdout=log, stderr=log, env=environment)
