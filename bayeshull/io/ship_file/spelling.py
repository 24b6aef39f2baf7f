"""Names in a ship file match in any letter case. Here each takes the spelling of what it names."""

from collections.abc import Iterable
from typing import Any

from bayeshull.ship.fields import Table
from bayeshull.ship.hull import Hull, SectionTerms
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.records.survey import OTHER_ZONES
from bayeshull.ship.section import PARTS
from bayeshull.ship.ship import ShipFile

_PLAN_TABLES = ("allowance_percent", "corrosion_addition_mm", "voluntary_addition_mm", "probability_of_inspection")


def respelt_ship(settings: ShipFile, hull: Hull) -> ShipFile:
    zones = (*hull.zones, OTHER_ZONES)
    conditions = [condition.name for condition in settings.loads.conditions]
    details = [terms.detail for terms in settings.crack if terms.detail]
    changes = {
        "space": tuple(_placed(terms, hull) for terms in settings.space),
        "plan": respelt_plan(settings.plan, hull),
        "repair": tuple(_respelt(_placed(terms, hull), zones, "zone") for terms in settings.repair),
        "crack": tuple(
            _respelt(_respelt(_placed(terms, hull), zones, "zone"), _first_spellings(details), "detail")
            for terms in settings.crack
        ),
        "survey": tuple(_respelt(terms, zones, "probability_of_inspection") for terms in settings.survey),
        "inspection": tuple(_respelt(terms, zones, "probability_of_inspection") for terms in settings.inspection),
        "monitoring": tuple(_respelt(terms, conditions, "condition") for terms in settings.monitoring),
    }
    return _changed(settings, changes)


def respelt_section(terms: SectionTerms, zones: Iterable[str], settings: ShipFile) -> SectionTerms:
    conditions = [condition.name for condition in settings.loads.conditions]
    return _respelt(_respelt(terms, zones, "deck_zones", "bottom_zones"), conditions, "still_water_knm", "wave_knm")


def _placed[T: Table](table: T, hull: Hull) -> T:
    """Give a table's `sections` the sections' own names: "165" is "Fr. 165"."""
    stations = ((name, hull.find(name)) for name in dict(table)["sections"])
    return _changed(table, {"sections": tuple(station.name if station else name for name, station in stations)})


def respelt_plan(terms: PlanTerms, hull: Hull) -> PlanTerms:
    zones = (*hull.zones, *dict.fromkeys(hull.member_zones))
    policies = tuple(_respelt(policy, zones, "renew_zones", "recoat_zones") for policy in terms.policies)
    names = (*hull.groups, *hull.zones, *PARTS, OTHER_ZONES)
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
