"""A die game as a rule to simulate: how a run is cut up, and how a chunk is played."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from propp.errors import LimitError
from propp.rules.dice import Leader, Overtake, StoppingRule
from propp.simulation.chunk import Checkpoint, Chunk
from propp.simulation.kernels._toss import DieRounds, RolledRounds, Stream
from propp.simulation.kernels.coin import binary_digits
from propp.simulation.tally import Integers, Outcomes, Tally, merge

Digits = tuple[list[tuple[bytes, bool, bool]], NDArray[np.uint64]]
"""These are the leading digits of the chances as a kernel takes them: its forks and its edges."""

MAX_LEAD = 10**6
MAX_ROLLS = 10**15

# These shape the map from seed to result.
CHUNKS = 32  # in a run, if their size allows
LEAST_CHUNK, LEAST_QUICK_CHUNK, LARGEST_CHUNK = 2**14, 2**24, 2**28  # rounds

FIRST_PLACES = (
    2  # words of each chance. A chunk that needs more is played again with more, to the same effect.
)


@dataclass(frozen=True)
class DieSampler:
    """A die is rolled ``until`` a rule is met. A round is given up at ``longest`` rolls.

    An outcome holds the counts of the ``kept`` faces, then the sum of the others.
    """

    chances: tuple[Fraction, ...]
    until: StoppingRule
    longest: int
    kept: tuple[int, ...]

    def chunks(self, rounds: int) -> int:
        if self.until.lead > MAX_LEAD:
            raise LimitError(f"a lead above {MAX_LEAD:.0e} is too long to simulate with a die")
        if rounds * self.until.lead > MAX_ROLLS:
            raise LimitError(f"these rounds need more rolls than the limit of {MAX_ROLLS:.0e}")
        # Short rounds cost next to nothing in a large crowd, and long ones mostly go solo.
        least = LEAST_QUICK_CHUNK if self.until == Overtake(1) else LEAST_CHUNK
        return -(-rounds // min(max(least, -(-rounds // CHUNKS)), LARGEST_CHUNK))

    def play(self, chunk: Chunk, checkpoint: Checkpoint) -> Tally:
        possible, leader = [chance > 0 for chance in self.chances], isinstance(self.until, Leader)

        def start(bits: Stream, digits: Digits) -> DieRounds:
            lead = self.until.lead
            return DieRounds(bits, chunk.rounds, *digits, possible, leader, lead, self.longest, self.kept)

        return rolled(self.chances, start, self.longest, chunk, checkpoint)

    def within(self, tosses: int) -> "DieSampler":
        return replace(self, longest=tosses)

    def rounds_in(self, outcomes: Integers) -> Integers:
        faces, is_met, ends = len(self.chances), self.until.is_met, [0]
        counts = [0] * faces
        for time, face in enumerate(outcomes.tolist(), 1):
            counts[face] += 1
            if is_met(counts, face):
                counts = [0] * faces
                ends.append(time)
        return counts_between(outcomes, np.array(ends), self.kept)


def counts_between(outcomes: Integers, ends: Integers, kept: Sequence[int]) -> Integers:
    """Return the counts of the kept faces, and then of all others, between each end and the next."""
    rows = [np.diff(np.append(0, np.cumsum(outcomes == face))[ends]) for face in kept]
    return np.stack([*rows, np.diff(ends) - sum(rows)]).astype(np.int64)


def rolled(
    chances: tuple[Fraction, ...],
    start: Callable[[Stream, Digits], RolledRounds],
    longest: int,
    chunk: Chunk,
    checkpoint: Checkpoint,
    outcomes: Callable[[Integers], Integers] = np.asarray,
) -> Tally:
    """Play a chunk on the kernel that ``start`` makes. ``outcomes`` turns its ends into a tally's rows."""

    def turns(game: RolledRounds, bits: Stream) -> Iterator[Tally]:
        while game.alive and not game.exhausted:
            checkpoint()
            ends = game.turn()
            yield Tally.of([Outcomes(outcomes(ends[:-1]), ends[-1])])
        yield Tally((), game.unfinished * longest, unfinished=game.unfinished, bits=bits.used)

    places = FIRST_PLACES
    while True:
        game = start(bits := chunk.bits(), _digits(chances, places))
        tally = merge(turns(game, bits))
        if not game.exhausted:
            return tally
        places *= 2


def _forks(chances: tuple[Fraction, ...], low: int, high: int) -> Iterator[Fraction]:
    """Yield the lower half's chance at each node of the tree, in the order of the faces where they split."""
    if high - low > 1:
        middle, total = (low + high) // 2, sum(chances[low:high], Fraction(0))
        yield from _forks(chances, low, middle)
        yield sum(chances[low:middle]) / total if total else total
        yield from _forks(chances, middle, high)


@lru_cache(maxsize=16)
def _digits(chances: tuple[Fraction, ...], places: int) -> Digits:
    forks = [(*binary_digits(x % 1, 64 * places), x == 1) for x in _forks(chances, 0, len(chances))]
    edges = [int(edge * 2 ** (64 * places)) for edge in accumulate(chances) if edge < 1]
    words = b"".join(edge.to_bytes(8 * places, "big") for edge in [*edges, 0])
    return forks, np.frombuffer(words, ">u8").astype(np.uint64).reshape(-1, places)
