"""The law of the rounds under ``overtake`` that are shorter than twice the lead.

In those only one face can gain the lead on its neighbour. So the two play the coin's game, and the other
faces fall anywhere before the last roll.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from gmpy2 import comb, mpq, mpz

from propp.lattice.walk import Walk
from propp.rules.dice import Overtake

_LEAST_LEAD = 30  # below this the lattice is quicker


def applies(walk: Walk, horizon: int) -> bool:
    return isinstance(walk.rule, Overtake) and walk.rule.lead >= _LEAST_LEAD and horizon < 2 * walk.rule.lead


def work(walk: Walk, horizon: int, faces: Sequence[str]) -> int:
    """In the lattice's steps."""
    free = min(len(faces), len(walk.chances) - 3)
    words = horizon * (sum(walk.weights) - 1).bit_length() // 64
    return int((len(walk.chances) - 1) * comb(horizon - walk.rule.lead + free + 2, free + 2)) * (
        2000 + 10 * words
    )


def _spread(rolls: int, weights: Sequence[mpz], rest: mpz) -> Iterator[tuple[tuple[int, ...], mpz]]:
    """The counts of faces with these weights, beside others that weigh ``rest``; and each case's weight."""
    if not weights:
        yield (), rest**rolls
        return
    for first in range(rolls + 1) if rest or weights[1:] else [rolls]:
        ways = comb(rolls, first) * weights[0] ** first
        yield from (((first, *x), ways * w) for x, w in _spread(rolls - first, weights[1:], rest))


def ends(walk: Walk, horizon: int, faces: Sequence[str]) -> Iterator[tuple[tuple[int, ...], mpq]]:
    """The counts of these faces and the length, with their chance; by length, and then in order."""
    weights, lead, kept = (
        list(map(mpz, walk.weights)),
        walk.rule.lead,
        [walk.names.index(face) for face in faces],
    )

    @cache
    def coin(wall: int, behind: int) -> mpz:
        ways = lead * comb(lead + 2 * behind, behind) // (lead + 2 * behind)
        return ways * weights[wall] ** (lead + behind) * weights[wall + 1] ** behind

    for length in range(lead, horizon + 1):
        masses: dict[tuple[int, ...], mpz] = defaultdict(mpz)
        places = [comb(length - 1, length - pair) for pair in range(lead, length + 1, 2)]
        for wall in range(len(weights) - 1):
            others = [i for i in kept if i not in (wall, wall + 1)]
            rest = sum((w for i, w in enumerate(weights) if i not in (wall, wall + 1, *others)), mpz(0))
            for behind, ways in enumerate(places):
                for counts, weight in _spread(length - lead - 2 * behind, [weights[i] for i in others], rest):
                    found = dict(zip(others, counts, strict=True)) | {wall: lead + behind, wall + 1: behind}
                    masses[(*map(found.__getitem__, kept), length)] += ways * weight * coin(wall, behind)
        scale = sum(weights) ** length
        yield from ((outcome, mpq(mass, scale)) for outcome, mass in sorted(masses.items()) if mass)
