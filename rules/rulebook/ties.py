"""Where a list of ties and a list of members do not fit each other."""

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from rules.rulebook.model import Tie


def strangers(ties: Sequence[Tie], members: Collection[str]) -> Iterator[str]:
    """A sentence for each name in the ties that is no member's."""
    by_folded = {name.casefold(): name for name in members}
    for name in sorted({name for tie in ties for name in tie.between} - set(members)):
        close = get_close_matches(name.casefold(), by_folded, n=1)
        hint = f" (did you mean {by_folded[close[0]]}?)" if close else ""
        yield f"a tie leads to {name}, which is not a member{hint}"


def unreached(ties: Sequence[Tie], members: Collection[str]) -> list[str]:
    """The members that have no tie to another, where there are ties at all."""
    joined = {name for tie in ties if all(end in members for end in tie.between) for name in tie.between}
    return sorted(set(members) - joined) if ties else []


def misfits(ties: Sequence[Tie], members: Collection[str]) -> list[str]:
    """Why these ties should not be taken for these members."""
    return list(strangers(ties, members)) or [
        f"no tie reaches {name}; give it one, of 0 MW if it is meant to stand alone"
        for name in unreached(ties, members)
    ]
