"""The laws that a calibration can be asked for: ours by name, and a user's own."""

from collections.abc import Sequence

from bayeshull.degradation.laws import LAWS, Law
from bayeshull.degradation.user_laws import ALL_LAWS, CorrosionLaw, checked_law
from bayeshull.errors import InputError
from bayeshull.ship.corrosion import named_law


def chosen_laws(asked: str | CorrosionLaw | Sequence[str | CorrosionLaw], last_age_years: float) -> dict[str, Law]:
    laws: dict[str, Law] = {}
    for choice in asked if isinstance(asked, list | tuple) else [asked]:
        if isinstance(choice, CorrosionLaw):
            laws[choice.name] = checked_law(choice, last_age_years, laws)
        else:
            laws |= LAWS if choice == ALL_LAWS else {str(choice): named_law(choice)}
    if not laws:
        raise InputError(f"no law is given. Name one of {', '.join(LAWS)}, or {ALL_LAWS}.")
    return laws
