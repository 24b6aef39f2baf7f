"""The `names` table that `check` proposes for the firm's names that are not certain. Nothing here is ever taken."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz

from bayeshull.io.gaugings.headings import subject_of
from bayeshull.io.gaugings.names.descriptions import Candidate, candidates_in, numbers_in, tokens_of, words_of
from bayeshull.io.gaugings.names.matching import AsWritten, NameMatcher, split_part
from bayeshull.io.gaugings.names.tanks import tank_words
from bayeshull.ship.geometry.twins import twins_in
from bayeshull.ship.hull import Station

# Assumed weights of the clues.
_WEIGHTS = {"thickness": 3.0, "place": 1.0, "initials": 2.0, "number": 3.0, "spelling": 2.0}
_CLEAR_LEAD, _AGREEING = 0.25, 0.7
_OTHERS_NAMED = 3
_LEAST_TANK_LIKENESS = 60
_CODE = re.compile(r"[A-Z\d]{8}")
_SINGLE_STRAKES = {"keel", "bilge", "sheer", "stringer"}


class Proposal(NamedTuple):
    """A row of the table. `member` is empty where no one member stands out."""

    as_written: str
    member: str
    section: str = ""
    original_mm: str = ""
    why: str = ""
    or_else: str = ""


def proposals_of(matcher: NameMatcher) -> list[Proposal]:
    """Return the whole table: the rows that the survey has already, and then the new. It is empty if none is new."""
    by_name: dict[str, list[Proposal]] = {}
    for station in matcher.names.hull.stations:
        for proposal in _at_station(matcher, station):
            by_name.setdefault(proposal.as_written, []).append(proposal)
    new = list(_tanks(matcher))
    for alike in by_name.values():
        is_one = len({proposal.member for proposal in alike} - {""}) <= 1
        new += [max(alike, key=lambda one: bool(one.member))._replace(section="")] if is_one else alike
    confirmed = (Proposal(*words, section, why="confirmed") for (_, section), words in matcher.table.items())
    return [*confirmed, *new] if new else []


def _at_station(matcher: NameMatcher, station: Station) -> Iterator[Proposal]:
    """No member is proposed for two names: those who want the same one share them out for the best total."""
    from scipy.optimize import linear_sum_assignment

    if not (families := _families(written for written, at in matcher.unmatched.values() if at is station)):
        return
    names = [
        family[0]._replace(originals_mm=tuple(dict.fromkeys(mm for one in family for mm in one.originals_mm)))
        for family in families
    ]
    taken = matcher.taken.get(station.name, {})
    # A member stands for its twin too, which would otherwise tie with it.
    to_starboard = {key.member for key in twins_in(station.section) if key.side == "S"}
    candidates = [one for one in candidates_in(station.section).values() if one.name not in to_starboard]
    numbers = _numbers_of(candidates)
    clues = [[_clues(written, one, numbers[one.name]) for one in candidates] for written in names]
    scores = np.array([[sum(_WEIGHTS[clue] * value for clue, value in one.items()) for one in row] for row in clues])
    is_free = np.array([candidate.name.casefold() not in taken for candidate in candidates])
    assigned = dict(zip(*linear_sum_assignment(scores * is_free, maximize=True), strict=True))
    for row, written in enumerate(names):
        ranked = np.argsort(-scores[row], kind="stable")
        best = assigned.get(row, ranked[0])
        # A second name for a member, as a TM1's title is, has to beat all the others.
        if not is_free[best] or scores[row, ranked[0]] > scores[row, best] + _WEIGHTS["number"]:
            best = ranked[0]
        rivals = [at for at in ranked if at != best and scores[row, at] > 0]
        # What the total would lose if it took a rival, and any name that has the rival took this one.
        holders = {at: other for other, at in assigned.items()}
        losses = (
            scores[row, best]
            - scores[row, at]
            + (scores[holders[at], at] - scores[holders[at], best] if at in holders else 0)
            for at in rivals
            if is_free[at] or not is_free[best]
        )
        is_tied = min(losses, default=np.inf) < _CLEAR_LEAD
        is_alone = not rivals and bool(clues[row][best]) and _names_one_strake(written)
        is_clear = is_alone or (_is_borne_out(written, candidates[best], clues[row][best]) and not is_tied)
        others = rivals if is_clear else [at for at in ranked if scores[row, at] > 0]
        agreeing = [
            clue for clue, value in clues[row][best].items() if value > _AGREEING or (is_alone and clue == "place")
        ]
        proposal = Proposal(
            written.key,
            candidates[best].name if is_clear else "",
            station.name if matcher.names.hull.has_several else "",
            " / ".join(f"{mm:g}" for mm in written.originals_mm),
            f"proposed by its {', '.join(agreeing)}" if is_clear else "no one member stands out",
            ", ".join(candidates[at].name for at in others[:_OTHERS_NAMED]),
        )
        yield from (proposal._replace(as_written=one.key) for one in families[row])


def _numbers_of(candidates: list[Candidate]) -> dict[str, list[int]]:
    """Return the numbers in each name. The digits of a design program's own code, as in "7KXP3AL2C", count nothing."""
    series_of = {candidate.name: re.sub(r"\d+", "0", candidate.name) for candidate in candidates}
    series_sizes = Counter(series_of.values())
    codes = {name for name, series in series_of.items() if series_sizes[series] == 1 and _CODE.search(name)}
    return {name: [] if name in codes else numbers_in(name) for name in series_of}


def _names_one_strake(written: AsWritten) -> bool:
    """Whether its words and its thickness leave no need for a number, as those of a keel strake do."""
    description = subject_of(written.texts[0])
    return bool(written.originals_mm and _SINGLE_STRAKES & {*words_of(description)}) and not numbers_in(description)


def _is_borne_out(written: AsWritten, candidate: Candidate, clues: dict[str, float]) -> bool:
    """The thickness is not enough: some words must agree, and so must the numbers if either name has any."""
    has_numbers = bool(numbers_in(subject_of(written.texts[0])) or numbers_in(candidate.name))
    words_agree = any(clues.get(clue, 0) > _AGREEING for clue in ("place", "initials", "spelling"))
    return words_agree and (clues["number"] > 0 or not has_numbers)


def _families(names: Iterable[AsWritten]) -> list[list[AsWritten]]:
    """A web and its flange may have an item each. They are one member if their description numbers it."""
    families: dict[str, list[AsWritten]] = {}
    for written in names:
        description, part = split_part(written.texts[0])
        families.setdefault(description if part and numbers_in(description) else written.key, []).append(written)
    return list(families.values())


def _clues(written: AsWritten, candidate: Candidate, own_numbers: list[int]) -> dict[str, float]:
    """Return how well each clue agrees, from 0 to 1; or none, if the member cannot be the one."""
    description = subject_of(written.texts[0])
    if not (
        candidate.has_thickness(written.originals_mm)
        and candidate.lies_as_described(description)
        and candidate.is_of_the_kind(description)
        and (candidate.is_plate or not written.is_strake)
    ):
        return {}
    words, own = words_of(description), tokens_of(candidate.name)
    letters = "".join(token for token in own if token.isalpha())
    initials = "".join(word[0] for word in words if word != "plate")
    # An item may be no more than a running number, so the description's comes first.
    numbers = next(filter(None, map(numbers_in, (description, *written.texts[1:]))), [])
    return {
        "thickness": float(bool(written.originals_mm)),
        "place": len(candidate.words & set(words)) / max(len(candidate.words), 1),
        "initials": 1.0 if letters in words else fuzz.ratio(initials, letters) / 100,
        "number": float(bool(numbers) and numbers[-len(own_numbers) :] == own_numbers),
        "spelling": max(fuzz.ratio("".join(tokens_of(text)), "".join(own)) for text in written.texts) / 100,
    }


def _tanks(matcher: NameMatcher) -> Iterator[Proposal]:
    """Most tanks are cut by no section, so only one that has the number of a named space is proposed."""
    spaces = (
        {space.name: tank_words(space.name) for space in matcher.division.spaces if space.is_stated}
        if matcher.division
        else {}
    )
    for heading in matcher.unknown_tanks:
        words = tank_words(heading)
        likeness = {
            name: fuzz.token_set_ratio(*(" ".join(filter(str.isalpha, one)) for one in (words, own)))
            for name, own in spaces.items()
            if set(filter(str.isdecimal, own)) == set(filter(str.isdecimal, words))
        }
        if likeness and likeness[best := max(likeness, key=likeness.__getitem__)] >= _LEAST_TANK_LIKENESS:
            yield Proposal(heading, best, why="a tank, proposed by its number and words")
