"""Which row of this year's member file is which of last year's."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Ints
from mortxl.core.results import alert
from mortxl.lives.members import Members
from mortxl.pensions.values import id_text

# Deaths and joiners seldom both reach this share of a scheme in a year.
_MOST_UNMATCHED, _FEWEST = 0.2, 5


@dataclass(frozen=True, eq=False)
class Matching:
    """Rows of the old file and of the new, by position.

    Rows are matched by id. Those with none are matched by sex and date of birth, if that is sure.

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
        before, after = _rows_by_id(old), _rows_by_id(new)
        was_nameless, now_nameless = before.pop("", []), after.pop("", [])
        sizes = len(before) + len(was_nameless), len(after) + len(now_nameless)
        both = [(rows, after[name]) for name, rows in before.items() if name in after]
        earlier, later = _alone_by_birth(old, was_nameless), _alone_by_birth(new, now_nameless)
        alike = {earlier[key]: later[key] for key in earlier if key in later}
        both += [([one], [other]) for one, other in alike.items()]
        gone, come = sorted({*was_nameless} - {*alike}), sorted({*now_nameless} - {*alike.values()})
        pairs = np.array([pair for rows in both for pair in zip(*rows, strict=False)], np.int64)
        dropped = [row for was, now in both for row in was[len(now) :]]
        added = [row for was, now in both for row in now[len(was) :]]
        entrants = [name for name in after if name not in before]
        joined = [row for name in entrants for row in after[name]] + come
        ended = {id_text(new.ids[at]) for at in np.flatnonzero(~new.in_force).tolist()}
        ids = {
            "only_in_old": [name for name in before if name not in after and name not in ended],
            "only_in_new": entrants,
            "no_id_in_old": [f"row {old.lines[at]}" for at in gone],
            "no_id_in_new": [f"row {new.lines[at]}" for at in come],
        }
        _check_unmatched(ids, *sizes)
        rest = (np.array(rows, np.int64) for rows in (dropped, added, joined))
        return Matching(ids, *pairs.reshape(-1, 2).T, *rest)


def _rows_by_id(members: Members) -> dict[str, list[int]]:
    terms = (members.pension, members.increase, members.retirement_age, members.age)
    order, rows = np.lexsort(terms), defaultdict(list)
    names = [*map(id_text, members.ids)]
    for at in order[members.in_force[order]].tolist():
        rows[names[at]].append(at)
    return {name: rows[name] for name in names if name in rows}


def _check_unmatched(ids: dict[str, list[str]], old: int, new: int) -> None:
    """Ids that were renumbered show as many who leave, and as many who join."""
    gone, come = (
        len(ids[f"only_in_{year}"]) + len(ids[f"no_id_in_{year}"]) for year in ("old", "new")
    )
    many = gone > _MOST_UNMATCHED * old and come > _MOST_UNMATCHED * new
    if (many and min(gone, come) >= _FEWEST) or 0 < gone == old:
        alert(
            "unmatched_ids",
            f"{gone:,} of {old:,} old members and {come:,} of {new:,} new ones have no match, and "
            "count as exits and new members. Give each member the same id in both files.",
        )


def _alone_by_birth(members: Members, rows: list[int]) -> dict[object, int]:
    """Those of the rows whose sex and date of birth none of the others has."""
    keys = [*zip(members.female[rows].tolist(), members.born[rows].tolist(), strict=True)]
    counts = Counter(keys)
    return {key: row for key, row in zip(keys, rows, strict=True) if counts[key] == 1}
