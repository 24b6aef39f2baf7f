"""Names in a ship file match in any letter case. Here each takes the spelling of what it names."""

from collections.abc import Iterable
from typing import Any

from bayeshull.ship.fields import Table
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.records.survey import OTHER_ZONES
from bayeshull.ship.section import PARTS, Section
from bayeshull.ship.ship import ShipFile

_PLAN_TABLES = ("allowance_percent", "corrosion_addition_mm", "voluntary_addition_mm", "probability_of_inspection")


def respelt_ship(settings: ShipFile, section: Section) -> ShipFile:
    zones = (*section.zones, OTHER_ZONES)
    conditions = [condition.name for condition in settings.loads.conditions]
    details = [terms.detail for terms in settings.crack if terms.detail]
    changes = {
        "section": _respelt(settings.section, zones, "deck_zones", "bottom_zones"),
        "plan": respelt_plan(settings.plan, section),
        "repair": tuple(_respelt(terms, zones, "zone") for terms in settings.repair),
        "crack": tuple(
            _respelt(_respelt(terms, zones, "zone"), _first_spellings(details), "detail") for terms in settings.crack
        ),
        "survey": tuple(_respelt(terms, zones, "probability_of_inspection") for terms in settings.survey),
        "inspection": tuple(_respelt(terms, zones, "probability_of_inspection") for terms in settings.inspection),
        "monitoring": tuple(_respelt(terms, conditions, "condition") for terms in settings.monitoring),
    }
    return _changed(settings, changes)


def respelt_plan(terms: PlanTerms, section: Section) -> PlanTerms:
    policies = tuple(_respelt(policy, section.zones, "renew_zones", "recoat_zones") for policy in terms.policies)
    names = (*section.groups, *section.zones, *PARTS, OTHER_ZONES)
    return _changed(_respelt(terms, names, *_PLAN_TABLES), {"policies": policies})


def _first_spellings(names: list[str]) -> list[str]:
    return list({name.casefold(): name for name in reversed(names)}.values())


def _respelt[T: Table](table: T, known: Iterable[str], *keys: str) -> T:
    """Each key may hold a name, a list of names, or a table by name. What matches nothing is left for its check."""
    names = list(known)

    def spelt(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(spelt, value))
        if isinstance(value, dict):
            by_name = dict(zip(map(spelt, value), value.values(), strict=True))
            return by_name if len(by_name) == len(value) else value
        alike = (name for name in names if value is not None and name.casefold() == value.casefold())
        return value if value in names else next(alike, value)

    return _changed(table, {key: spelt(getattr(table, key)) for key in keys})


def _changed[T: Table](table: T, values: dict[str, Any]) -> T:
    """A key that is left as it was must not come to count as stated."""
    return table.model_copy(update={key: value for key, value in values.items() if value != getattr(table, key)})
