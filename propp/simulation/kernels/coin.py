"""This module simulates the coin game: it cuts a run into chunks, and plays each of them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import starmap
from math import isqrt

import numpy as np
from gmpy2 import mpq

from propp.base.cached import cached_property
from propp.errors import LimitError
from propp.simulation.chunk import Checkpoint, Chunk
from propp.simulation.kernels._toss import CoinRounds, Stream
from propp.simulation.kernels.length_law import TailsLaw
from propp.simulation.kernels.tail_rejection import tail_sampler
from propp.simulation.tally import HUGE, Integers, Outcomes, Tally

MAX_LEAD = 10**12  # one round is one thread's work
MAX_TOSSES = 10**16
MAX_OUTCOMES = 5 * 10**7  # distinct ones, at 24 bytes each and several times that while merging

# These shape the map from seed to result.
HORIZON = 2**12  # tails; here tossing on costs about as much as drawing
LOADED = mpq(1, 64)  # with this drift or more, rounds are short enough to toss to their end
MAX_STRETCH = 2**32  # the tosses that a round's tails may cost before the horizon
LEAST_CHUNK, LARGEST_CHUNK = 2**30, 2**34  # tosses

FIRST_DIGITS = 128  # of q. A chunk that needs more is played again with more, to the same effect.
UNREACHABLE = 2**63  # as a horizon


@dataclass(frozen=True)
class CoinSampler:
    """Toss until H - odds T = lead, where odds/(odds + 1) <= p <= 1 and lead, odds >= 1."""

    p: Fraction
    lead: int
    odds: int
    longest: int | None = None

    @cached_property
    def drift(self) -> mpq:
        """The drift is the mean gain of H - odds T in a toss. It is 0 for a critical coin."""
        return 1 - (self.odds + 1) * (1 - mpq(self.p))

    @property
    def horizon(self) -> int | None:
        """A round with more tails than this is finished by a draw, or is too long. None sets no bound."""
        if self.longest is not None:
            return max(0, (self.longest - self.lead) // (self.odds + 1))
        affordable = MAX_STRETCH // (self.odds + 1)
        return None if self.drift >= LOADED and affordable >= HORIZON else min(HORIZON, affordable)

    def chunks(self, rounds: int) -> int:
        """Return into how many chunks a run is cut, or raise LimitError if it is too large."""
        if self.p == 1 or self.lead > (self.longest or self.lead):
            return 1
        if self.lead > MAX_LEAD:
            raise LimitError(f"a lead above {MAX_LEAD:.0e} is too long to simulate")
        tosses = rounds * self._tosses_a_round()
        if tosses > MAX_TOSSES:
            raise LimitError(
                f"these rounds need about {tosses:.0e} tosses, and the limit is {MAX_TOSSES:.0e}"
            )
        if self._outcomes(rounds) > MAX_OUTCOMES:
            raise LimitError(f"these rounds would have more than {MAX_OUTCOMES:.0e} distinct lengths to keep")
        # Whatever its size, a chunk visits on the order of drift^-3 cells. Its bits must outweigh them.
        size = max(LEAST_CHUNK, self._over_drift(2**24, 3)) if self.drift else LARGEST_CHUNK
        return min(rounds, -(-tosses // min(size, LARGEST_CHUNK)))

    def play(self, chunk: Chunk, checkpoint: Checkpoint) -> Tally:
        """Play a chunk, calling ``checkpoint`` several times a second."""
        if self.longest is not None and self.lead > self.longest:
            return Tally((), 0, unfinished=chunk.rounds)
        if self.p == 1:
            return Tally.of([self._ended(np.zeros(1, object), np.array([chunk.rounds], np.int64))])
        digits = FIRST_DIGITS
        while (tossed := self._toss(bits := chunk.bits(), chunk.rounds, digits, checkpoint)) is None:
            digits *= 2
        ends, beyond = tossed
        pieces = [self._ended(*ends.take(ends[0].argsort(), axis=1))]
        if self.longest is not None:
            return Tally.of(pieces, unfinished=beyond, bits=bits.used)
        if beyond:
            pieces += starmap(self._ended, self._drawn(bits, beyond, checkpoint))
        return Tally.of(pieces, drawn=beyond, bits=bits.used)

    def within(self, tosses: int) -> "CoinSampler":
        return replace(self, longest=tosses)

    def rounds_in(self, outcomes: Integers) -> Integers:
        """Return the final counts of the rounds in a sequence of tosses, in which heads are 0.

        The walk rises by single steps, so rounds end where it first meets each multiple of the lead.
        """
        odds = min(self.odds, len(outcomes))
        best = np.maximum.accumulate(np.cumsum(np.where(outcomes == 0, 1, -odds)))
        ends = np.searchsorted(best, np.arange(self.lead, int(best.max(initial=0)) + 1, self.lead))
        tails = (np.diff(ends, prepend=-1) - self.lead) // (odds + 1)
        return np.stack((odds * tails + self.lead, tails))

    def _toss(
        self, bits: Stream, rounds: int, digits: int, checkpoint: Checkpoint
    ) -> tuple[Integers, int] | None:
        """Return the kernel's ends and its rounds beyond the horizon, or None if the digits ran out."""
        horizon = UNREACHABLE if self.horizon is None else self.horizon
        odds = min(self.odds, HUGE // 4)  # beyond that the horizon is 0, and the odds play no part
        game = CoinRounds(bits, rounds, *binary_digits(1 - self.p, digits), self.lead, odds, horizon)
        ends = []
        while game.alive and not game.exhausted:
            checkpoint()
            ends.append(game.turn())
        return None if game.exhausted else (np.concatenate(ends, axis=1), game.beyond)

    def _drawn(self, bits: Stream, rounds: int, checkpoint: Checkpoint) -> list[tuple[Integers, Integers]]:
        """Return the ends of the rounds that passed the horizon."""
        assert self.horizon is not None
        law = TailsLaw(1 - self.p, self.lead, self.odds)
        plain, others = tail_sampler(law, self.horizon).draw(bits, rounds, checkpoint)
        return [_counted(plain), (np.array(others, object), np.ones(len(others), np.int64))]

    def _ended(self, tails: Integers, times: Integers) -> Outcomes:
        if (self.odds + 1) * int(tails.max(initial=1)) + self.lead >= HUGE:
            tails = tails.astype(object)
        return Outcomes(np.array((self.odds * tails + self.lead, tails)), times)

    def _over_drift(self, n: int, power: int) -> int:
        return -int(-n // self.drift**power)

    def _tosses_a_round(self) -> int:
        """Estimate how many tosses are really made in a round, on average."""
        whole = self._over_drift(self.lead, 1) if self.drift else MAX_TOSSES
        if self.horizon is None:
            return whole
        longest = self.lead + (self.odds + 1) * self.horizon
        return min(whole, longest, self.lead * (1 + 2 * isqrt(self.horizon)))

    def _outcomes(self, rounds: int) -> float:
        """Estimate how many distinct lengths the rounds have.

        A critical coin has most lengths up to (lead rounds)^(2/3). Drift confines them further.
        """
        critical = min(rounds, 1.5 * float(self.lead * rounds) ** (2 / 3))
        if not self.drift:
            return critical
        return min(critical, self._over_drift(20, 2) + 6 * isqrt(self._over_drift(self.lead, 3)))


def _counted(draws: Integers) -> tuple[Integers, Integers]:
    """Return the distinct draws in order, and how often each came. The crowded small ones need no sorting.

    ``draws`` is overwritten.
    """
    cap = len(draws) // 8
    large, their_times = np.unique(draws.compress(draws >= cap), return_counts=True)
    times = np.bincount(np.minimum(draws, cap, out=draws))[:cap]
    small = np.flatnonzero(times > 0)
    return np.concatenate((small, large)), np.concatenate((times[small], their_times))


def binary_digits(x: Fraction, count: int) -> tuple[bytes, bool]:
    """Return up to ``count`` binary digits of 0 <= x < 1, one to a byte, and whether those are all."""
    leading, rest = divmod(x.numerator << count, x.denominator)
    digits = format(leading, f"0{count}b").encode().translate(bytes.maketrans(b"01", b"\0\1"))
    return (digits, False) if rest else (digits.rstrip(b"\0"), True)
