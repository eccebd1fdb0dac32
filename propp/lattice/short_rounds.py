"""The law of the rounds under ``overtake`` that are shorter than twice the lead.

In those only one face can gain the lead on its neighbour. So the two play the coin's game, and the other
faces fall anywhere before the last roll.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from gmpy2 import comb, mpq, mpz

from propp.errors import Declined
from propp.lattice.walk import Walk
from propp.plan.series_crossovers import BALLOT_LEAD
from propp.plan.work import CALL, words
from propp.rules.dice import Overtake


def require(walk: Walk, horizon: int, faces: Sequence[str], budget: int) -> None:
    """Raise Declined unless ``ends`` gives the law up to the horizon, within the budget."""
    lead, k = walk.rule.lead, len(walk.chances)
    if not isinstance(walk.rule, Overtake) or lead < BALLOT_LEAD or horizon >= 2 * lead:
        raise Declined(f"it needs overtake, a lead of {BALLOT_LEAD} or more, and lengths below twice that")
    free = min(len(faces), k - 3)
    cases = int((k - 1) * comb(horizon - lead + free + 2, free + 2))
    if cases * int(2 * CALL + 10 * words(horizon * (sum(walk.weights) - 1).bit_length())) > budget:
        raise Declined("it has more cases than the budget allows")


def _spread(rolls: int, weights: Sequence[mpz], rest: mpz) -> Iterator[tuple[tuple[int, ...], mpz]]:
    """Yield the counts of faces with these weights, beside others that weigh ``rest``, and their weight."""
    if not weights:
        yield (), rest**rolls
        return
    for first in range(rolls + 1) if rest or weights[1:] else [rolls]:
        ways = comb(rolls, first) * weights[0] ** first
        yield from (((first, *x), ways * w) for x, w in _spread(rolls - first, weights[1:], rest))


def ends(walk: Walk, horizon: int, faces: Sequence[str]) -> Iterator[tuple[tuple[int, ...], mpq]]:
    """Yield the counts of these faces and the length, with their chance; by length, and then in order."""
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
