"""Which row of this year's member file is which of last year's."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mortxl.core.arrays import Ints
from mortxl.core.results import alert
from mortxl.lives.members import Members
from mortxl.pensions.values import id_text

# Deaths and joiners seldom both reach this share of a scheme in a year.
_MOST_UNMATCHED, _FEWEST = 0.2, 5
_UNMATCHED = ("only_in_old", "only_in_new", "no_id_in_old", "no_id_in_new")


@dataclass(frozen=True, eq=False)
class Matching:
    """Rows of the old file and of the new, by position.

    Attributes:
        ids: The ids that could not be matched, to show to the user.
        old, new: The pairs of rows. An id's rows are paired in the order of their terms.
        dropped, added: The rows that are left over, of an id that is in force in both files.
        joined: Rows in force whose id was not before, or that have none and no match.
    """

    ids: dict[str, list[str]]
    old: Ints
    new: Ints
    dropped: Ints
    added: Ints
    joined: Ints

    @staticmethod
    def of(old: Members, new: Members) -> "Matching":
        before, after = _rows_by_key(old), _rows_by_key(new)
        both = [(rows, after[key]) for key, rows in before.items() if key in after]
        pairs = np.array([pair for rows in both for pair in zip(*rows, strict=False)], np.int64)
        dropped = [row for was, now in both for row in was[len(now) :]]
        added = [row for was, now in both for row in now[len(was) :]]
        ended = {id_text(new.ids[at]) for at in np.flatnonzero(~new.in_force).tolist()}
        gone = {key: rows for key, rows in before.items() if key not in after and key not in ended}
        come = {key: rows for key, rows in after.items() if key not in before}
        _check_unmatched(len(gone), len(before), len(come), len(after))
        ids = {name: list[str]() for name in _UNMATCHED}
        for year, members, unmatched in (("old", old, gone), ("new", new, come)):
            for key, (at, *_) in unmatched.items():
                if isinstance(key, str):
                    ids[f"only_in_{year}"].append(key)
                else:
                    ids[f"no_id_in_{year}"].append(f"row {members.lines[at]}")
        rest = (np.array(rows, np.int64) for rows in (dropped, added, [*chain(*come.values())]))
        return Matching(ids, *pairs.reshape(-1, 2).T, *rest)


def _rows_by_key(members: Members) -> dict[object, list[int]]:
    """The rows in force, by id. One with none goes by sex and date of birth, if that is sure."""
    names, in_force = [*map(id_text, members.ids)], np.flatnonzero(members.in_force).tolist()
    births = {at: (members.female[at], members.born[at]) for at in in_force if not names[at]}
    alike, rows = Counter(births.values()), defaultdict[object, list[int]](list)
    for at in in_force:
        rows[names[at] or (births[at] if alike[births[at]] == 1 else object())].append(at)
    terms = members.pension, members.increase, members.retirement_age, members.age
    ranks = np.lexsort(terms).argsort().tolist()
    return {key: sorted(own, key=ranks.__getitem__) for key, own in rows.items()}


def _check_unmatched(gone: int, old: int, come: int, new: int) -> None:
    """Ids that were renumbered show as many who leave, and as many who join."""
    many = gone > _MOST_UNMATCHED * old and come > _MOST_UNMATCHED * new
    if (many and min(gone, come) >= _FEWEST) or 0 < gone == old:
        alert(
            "unmatched_ids",
            f"{gone:,} of {old:,} old members and {come:,} of {new:,} new ones have no match, and "
            "count as exits and new members. Give each member the same id in both files.",
        )
