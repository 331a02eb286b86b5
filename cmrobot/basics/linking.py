"""Things that belong together because they have something in common."""

from collections.abc import Hashable, Iterable, Sequence


def linked_groups(members: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The members' indices, grouped so that no two groups have a name in common, in order of first appearance."""
    leaders = list(range(len(members)))

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    first: dict[Hashable, int] = {}
    for index, names in enumerate(members):
        for name in names:
            low, high = sorted((leader(index), leader(first.setdefault(name, index))))
            leaders[high] = low
    groups: dict[int, list[int]] = {}
    for index in range(len(members)):
        groups.setdefault(leader(index), []).append(index)
    return list(groups.values())
