"""Published results, worked out again by bayeshull: the job behind `bayeshull validate`."""

from dataclasses import asdict, dataclass
from typing import Any

from bayeshull.studies.validation import (
    ayyub,
    cracks,
    el_badan_2002,
    finite_elements,
    girder,
    rule_loads,
    woloszyk_2019,
    woloszyk_2020,
)
from bayeshull.studies.validation.checks import Check, Misprint

_SUBJECTS = (woloszyk_2020, woloszyk_2019, el_badan_2002, rule_loads, girder, finite_elements, cracks, ayyub)


@dataclass(frozen=True)
class Validation:
    checks: tuple[Check, ...]
    misprints: tuple[Misprint, ...]

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "passed": all(check.passed for check in self.checks),
            "checks": [check.summary() for check in self.checks],
            "misprints": [asdict(misprint) for misprint in self.misprints],
        }


def validate() -> Validation:
    checks = tuple(check for subject in _SUBJECTS for check in subject.checks())
    return Validation(checks, tuple(misprint for subject in _SUBJECTS for misprint in subject.misprints()))
