"""An absorbing Markov chain: its graph, and the merging of its equivalent states."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from propp.plan.budget import charge
from propp.plan.work import CALL

OTHER = -1
"""This stands for any face whose count is not kept."""


class Move(NamedTuple):
    """One toss. A negative target ends the round, with the verdict whose number is ``~target``."""

    face: int
    weight: mpq
    target: int


@dataclass(frozen=True)
class Chain:
    """Each state has its moves, and state 0 is the start. A verdict says which tests hold at the end."""

    moves: list[list[Move]]
    verdicts: list[tuple[bool, ...]]

    def size(self) -> int:
        """Return the number of moves."""
        return sum(map(len, self.moves))

    def sources(self) -> list[list[int]]:
        """Return for each state those that move to it."""
        sources: list[list[int]] = [[] for _ in self.moves]
        for state, moves in enumerate(self.moves):
            for move in moves:
                if move.target >= 0:
                    sources[move.target].append(state)
        return sources

    def leading_to(self, wanted: Collection[int]) -> "Chain":
        """Return the part from which a verdict with one of these numbers can be reached. It may be empty."""
        ends = {~verdict for verdict in wanted}
        last = [state for state, moves in enumerate(self.moves) if any(x.target in ends for x in moves)]
        useful = sorted(_reached(last, self.sources(), set()))
        place = {state: i for i, state in enumerate(useful)} | {end: end for end in ends}
        moves = [[Move(f, w, place[to]) for f, w, to in self.moves[state] if to in place] for state in useful]
        return Chain(moves, self.verdicts)

    def components(self) -> list[list[int]]:
        """Return the strongly connected components, by Kosaraju's method. None has a move to a later one."""
        finished, seen, path = [], {0}, [(0, iter(self.moves[0]))]
        while path:
            target = next((x.target for x in path[-1][1] if x.target >= 0 and x.target not in seen), None)
            if target is None:
                finished.append(path.pop()[0])
            else:
                seen.add(target)
                path.append((target, iter(self.moves[target])))
        sources, placed = self.sources(), set[int]()
        return [list(_reached([x], sources, placed)) for x in reversed(finished) if x not in placed][::-1]

    def longest(self) -> int | None:
        """Return the greatest number of moves in a round, or None if the chain has a cycle."""
        depth: dict[int, int] = {}
        for state, *others in self.components():
            targets = [move.target for move in self.moves[state]]
            if others or state in targets:
                return None
            depth[state] = 1 + max(depth.get(target, 0) for target in targets)
        return depth[0]

    def shortest(self) -> int:
        """Return the least number of moves in a round. Some round must end."""
        length, seen, layer = 0, {0}, {0}
        while min(layer) >= 0:
            layer = {move.target for state in layer for move in self.moves[state]} - seen
            length += 1
            seen |= layer
        return length

    def lumped(self) -> "Chain":
        """Merge states that have the same future.

        When a block splits, its largest part keeps its number, and only the sources of the others are looked
        at again. So, as in Hopcroft's method, a state changes its block only logarithmically often.
        """
        block, members = [0] * len(self.moves), [set(range(len(self.moves)))]

        def merged(state: int) -> dict[tuple[int, int], mpq]:
            total: dict[tuple[int, int], mpq] = {}
            for face, weight, target in self.moves[state]:
                key = face, block[target] if target >= 0 else target
                total[key] = total[key] + weight if key in total else weight
            return total

        sources, doubtful = self.sources(), set(members[0])
        while doubtful:
            charge(4 * CALL * len(doubtful))
            splits: dict[int, dict[object, set[int]]] = {}
            for state in doubtful:
                if len(members[block[state]]) > 1:
                    future = frozenset(merged(state).items())
                    splits.setdefault(block[state], {}).setdefault(future, set()).add(state)
            doubtful = set()
            for number, groups in splits.items():
                members[number].difference_update(*groups.values())
                *smaller, members[number] = sorted([members[number], *groups.values()], key=len)
                for part in filter(None, smaller):
                    for state in part:
                        block[state] = len(members)
                        doubtful.update(sources[state])
                    members.append(part)
        firsts = sorted(map(min, members))
        place = {block[state]: i for i, state in enumerate(firsts)}
        moves = [[Move(f, w, place.get(to, to)) for (f, to), w in merged(state).items()] for state in firsts]
        return Chain(moves, self.verdicts)


def _reached(starts: list[int], neighbours: list[list[int]], seen: set[int]) -> Iterator[int]:
    """Yield the states that can be reached without passing one that was seen, and add them to those."""
    pending = list(starts)
    while pending:
        if (state := pending.pop()) not in seen:
            seen.add(state)
            pending += neighbours[state]
            yield state
