"""Drive the kernel of ``src/lattice/sweep.h``: keep its scale, and count its work."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq, mpz

from propp.base.machine import available
from propp.errors import LimitError
from propp.lattice.walk import LatticeWalk
from propp.plan.crossovers import MAX_LAW_BYTES

MAX_DENOMINATOR = 2**63
MAX_LEVEL_WORDS = 2**26

# What the Python side costs, in the kernel's steps.
_LEVEL_WORK, _OUTCOME_WORK = 5000, 500
_SHORT_HORIZONS, _SHORT_WORK = (64, 1024), 2 * 10**7
_ROUNDING_BITS = 34  # below the mass that may be lost: the rounding of all cells together stays under it
_HEADROOM_BITS = 12  # freed by a shift beyond the need of one level, so that shifts are rare


class Ends(NamedTuple):
    """The rounds of one length have chances of at least ``masses / scale``. ``counts`` is one flat list."""

    length: int
    counts: list[int]
    masses: list[int]
    scale: mpq

    def outcomes(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Yield the counts and the length of each end, with its mass."""
        width = len(self.counts) // max(len(self.masses), 1)
        for i, mass in enumerate(self.masses):
            yield (*self.counts[i * width : (i + 1) * width], self.length), mass


class Sweep:
    """The ends are exact up to the length ``exact``. After that, about ``2^-bits`` may be dropped in all.

    With no ``bits`` there is no after: rounds that would end later are not followed.
    """

    def __init__(self, walk: LatticeWalk, faces: Sequence[str], exact: int, bits: int = 0) -> None:
        weights = walk.weights
        self._total, self._exact, self._bits = sum(weights), exact, bits
        if self._total >= MAX_DENOMINATOR:
            raise LimitError("certified values need chances with a common denominator below 2^63")
        step = (self._total - 1).bit_length()
        lossless = exact * step if exact > 10**4 else (self._total**exact).bit_length()
        self.limbs = max(lossless, bits and bits + _ROUNDING_BITS + _HEADROOM_BITS + step) // 64 + 1
        room = min(MAX_LEVEL_WORDS, available() // 100)
        if self.limbs > room // 1000:
            raise LimitError(f"the lattice is too large: each state would need {self.limbs} words")
        self._levels = walk.levels(faces, self.limbs, room, 0 if bits else exact)
        self.length, self._extra_work = 0, 0
        self._rolled, self._shifted = mpz(1), 0  # the scale is rolled / 2^shifted
        self._most = 1  # no less than the sum of all cells

    @property
    def work(self) -> int:
        return self._levels.work + self._extra_work

    @property
    def over(self) -> bool:
        return not self._levels.rows

    def _scale(self) -> mpq:
        return mpq(self._rolled, mpz(1) << self._shifted)

    def alive(self) -> mpq:
        """Return the mass that is still followed."""
        self._most = self._levels.alive()
        return self._most / self._scale()

    def _make_room(self) -> None:
        """Shift so that the next level fits. As the mass in play shrinks, fewer words hold what matters."""
        spare = self._rolled.bit_length() - self._shifted - self._bits - _ROUNDING_BITS
        needed = self._most.bit_length() - spare + _HEADROOM_BITS + self._total.bit_length()
        narrower = self.length > self._exact and self.limbs > 1 and needed <= 64 * (self.limbs - 1)
        self.limbs -= narrower
        if (excess := self._most.bit_length() - 64 * self.limbs) > 0:
            self._levels.shift(excess + _HEADROOM_BITS)
            self._shifted += excess + _HEADROOM_BITS
            self._most >>= excess + _HEADROOM_BITS
        if narrower:
            self._levels.narrow()

    def roll(self) -> Ends | None:
        """Return the ends of the next length, or None if its level does not fit the memory."""
        self._rolled *= self._total
        self.length += 1
        self._most *= self._total
        self._make_room()
        # Each row drops a few cells. The sum of 1/length over all levels is about 10.
        shares = (16 * (self.length + 8) * self._levels.rows).bit_length()
        negligible = self._rolled.bit_length() - self._shifted - self._bits - shares
        found = self._levels.roll(negligible if self.length > self._exact else 0)
        if found is None:
            return None
        self._extra_work += _LEVEL_WORK + _OUTCOME_WORK * len(found[1]) + self._shifted // 4
        return Ends(self.length, *found, self._scale())


def exact_ends(sweep: Sweep, horizon: int, budget: int) -> Iterator[Ends]:
    """Yield the ends of each length up to a horizon, as far as which the sweep must be exact."""
    while sweep.length < horizon and not sweep.over:
        if sweep.work > budget or not (ends := sweep.roll()):
            raise LimitError(f"the lattice is too large: the budget reaches a horizon of {sweep.length - 1}")
        yield ends


def swept_law(
    walk: LatticeWalk, horizon: int, faces: Sequence[str], budget: int
) -> dict[tuple[int, ...], mpq]:
    """Return the exact law of these counts and N up to a horizon, by length and then in order."""
    sweep, law = Sweep(walk, faces, horizon), dict[tuple[int, ...], mpq]()
    for ends in exact_ends(sweep, horizon, budget):
        law.update((outcome, mass / ends.scale) for outcome, mass in sorted(ends.outcomes()))
        if len(law) * (16 * sweep.limbs + 8 * len(faces) + 300) > MAX_LAW_BYTES:
            raise LimitError(
                f"the exact law to this horizon would pass the limit of {MAX_LAW_BYTES:.0e} bytes"
            )
    return law


def longest_seen(walk: LatticeWalk) -> int | None:
    """Return the length of the longest round, if a short sweep sees every round end."""
    with suppress(LimitError):
        for horizon in _SHORT_HORIZONS:
            for _ in exact_ends(sweep := Sweep(walk, (), horizon), horizon, _SHORT_WORK):
                if sweep.over:
                    return sweep.length
    return None
