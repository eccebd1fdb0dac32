"""A coin or a die under any stopping rule, as a game to simulate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propp.errors import LimitError
from propp.rules.condition import Condition, Pattern
from propp.simulation.chunk import Checkpoint, Chunk
from propp.simulation.kernels._toss import RuleRounds, RuleTables, Stream
from propp.simulation.kernels.die import CHUNKS, LARGEST_CHUNK, MAX_ROLLS, Digits, counts_between, rolled
from propp.simulation.kernels.rule_lengths import longest_round, usual_round
from propp.simulation.kernels.rule_tables import rule_tables
from propp.simulation.tally import Integers, Tally

MAX_USUAL = 10**12  # tosses: one round is one thread's work

# These shape the map from seed to result. A chunk is large enough once it has either.
ENOUGH_ROUNDS, ENOUGH_TOSSES = 2**20, 2**26


class _Prepared(NamedTuple):
    tables: RuleTables
    marks: NDArray[np.uint8]
    usual: int
    longest: int


@lru_cache(maxsize=16)
def _prepared(chances: tuple[Fraction, ...], condition: Condition, marked: tuple[Pattern, ...]) -> _Prepared:
    tables, marks = rule_tables(condition, [chance > 0 for chance in chances], marked)
    return _Prepared(tables, marks, usual_round(condition, chances), longest_round(condition, chances))


@dataclass(frozen=True)
class RuleSampler:
    """Toss or roll until the condition holds. A round that cannot end within ``longest`` is given up.

    An outcome holds the counts of the ``kept`` faces, then 1 or 0 for whether the round ended on each of the
    ``marked`` patterns, and then what is left of its length, which may be negative. The same rounds are
    played whichever faces are kept, and whichever of the rule's patterns are marked.
    """

    chances: tuple[Fraction, ...]
    condition: Condition
    kept: tuple[int, ...]
    marked: tuple[Pattern, ...] = ()
    room: int | None = None
    """The tosses that are left of a stream take the place of the rule's own longest length."""

    @property
    def _rule(self) -> _Prepared:
        return _prepared(self.chances, self.condition, self.marked)

    @property
    def longest(self) -> int:
        return self.room or self._rule.longest

    @property
    def tables(self) -> RuleTables:
        return self._rule.tables

    @property
    def filed(self) -> tuple[int, ...]:
        """A kernel files an end under these entries of its cell. The state of the patterns is the last."""
        return (*self.kept, len(self.chances)) if self.marked else self.kept

    def chunks(self, rounds: int) -> int:
        usual = min(self._rule.usual, self.longest)
        if usual > MAX_USUAL:
            raise LimitError(f"rounds that last more than {MAX_USUAL:.0e} tosses are too long to simulate")
        if rounds * usual > MAX_ROLLS:
            raise LimitError(f"these rounds need more tosses than the limit of {MAX_ROLLS:.0e}")
        least = min(ENOUGH_ROUNDS, ENOUGH_TOSSES // usual)
        return -(-rounds // min(max(least, -(-rounds // CHUNKS)), LARGEST_CHUNK))

    def play(self, chunk: Chunk, checkpoint: Checkpoint) -> Tally:
        def start(bits: Stream, digits: Digits) -> RuleRounds:
            return RuleRounds(bits, chunk.rounds, *digits, self.tables, self.longest, self.filed)

        return rolled(self.chances, start, self.longest, chunk, checkpoint, self.outcomes)

    def outcomes(self, ends: Integers) -> Integers:
        """Return the outcomes that a kernel's ends stand for."""
        return self._with_marks(ends[:-2], ends[-2], ends.sum(axis=0)) if self.marked else ends

    def within(self, tosses: int) -> "RuleSampler":
        return replace(self, room=tosses)

    def rounds_in(self, outcomes: Integers) -> Integers:
        states = self.tables.follow(np.ascontiguousarray(outcomes, np.uint8))
        last = np.flatnonzero(states >= 0)
        counts = counts_between(outcomes, np.append(0, last + 1), self.kept)
        return self._with_marks(counts[:-1], states[last], counts.sum(axis=0))

    def _with_marks(self, counts: Integers, states: Integers, lengths: Integers) -> Integers:
        rows = np.vstack([counts, self._rule.marks[:, states]])
        return np.vstack([rows, lengths - rows.sum(axis=0)])
