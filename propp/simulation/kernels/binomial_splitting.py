"""In the method ``cells``, one exact binomial draw splits all the rounds that have the same counts."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from propp.base.machine import require
from propp.base.stages import doing
from propp.errors import LimitError
from propp.rules.dice import Leader
from propp.simulation.batch import Batch
from propp.simulation.chunk import Chunk, Sampler
from propp.simulation.estimates.moments import Floats
from propp.simulation.kernels._binomial import Binomial, Crowd, Words
from propp.simulation.kernels._toss import Stream
from propp.simulation.kernels.acceptance_test import AcceptanceTest
from propp.simulation.kernels.any_rule import RuleSampler
from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.kernels.die import DieSampler
from propp.simulation.tally import Outcomes, Tally

MAX_ROUNDS = 10**30  # here the standard error meets the rounding of a double
MAX_DRAWS = 5 * 10**8  # as foreseen. A run that takes twice as many is stopped.
_TRIAL_DRAWS = 10**6
_TRIAL_GROWTH = 8
_INSTEAD = "Use the method bits, with fewer rounds if need be"
_Rolled = DieSampler | RuleSampler


def play_cells(rule: Sampler, rounds: int, seed: int, stream: int, progress: Callable[[int], None]) -> Batch:
    """Play by binomial splitting. The result depends on the rule, rounds, seed and stream alone."""
    if reason := obstacle(rule, rounds):
        raise LimitError(f"the method cells cannot play this game: {reason}. {_INSTEAD}")
    origins = frozenset({(seed, stream)})
    if isinstance(rule, CoinSampler) and rule.p == 1:
        progress(rounds)
        ends = Outcomes(np.array([[rule.lead], [0]], object), np.array([rounds], object))
        return Batch(rule, origins, Tally.of([ends]))
    bits = Chunk(rounds, seed, stream).bits()
    crowd, faces = _crowd(rule, rounds, bits), len(rule.chances) if isinstance(rule, _Rolled) else 2
    with doing("splitting cells"):
        while not crowd.over:
            if crowd.draws > 2 * MAX_DRAWS:
                raise LimitError(f"these rounds have more cells than was foreseen. {_INSTEAD}")
            require(crowd.size * (32 * faces + 128), "keeping the cells of these rounds")
            before = crowd.alive
            crowd.turn()
            progress(before - crowd.alive * (not crowd.over))
    spare = crowd.alive * rule.longest if isinstance(rule, _Rolled) else 0
    counts, times = crowd.ends()
    pieces = [Outcomes(rule.outcomes(counts) if isinstance(rule, RuleSampler) else counts, times)]
    return Batch(rule, origins, Tally.of(pieces, spare=spare, unfinished=crowd.alive, bits=bits.used))


def obstacle(rule: Sampler, rounds: int) -> str | None:
    """Say why the method cells does not serve, or return None if it does. No seed plays a part."""
    limit = f"the limit of {MAX_DRAWS:.0e} binomial draws"
    if isinstance(rule, DieSampler):
        return None if _die_fits(rule, rounds) else f"the die has too many cells for {limit}"
    if isinstance(rule, RuleSampler):
        return None if _fits(rule, rounds, True) else f"the rule leaves too many cells for {limit}"
    assert isinstance(rule, CoinSampler)
    if rule.p == 1:
        return None
    if not rule.drift:
        return "the coin is critical, so its rounds have no mean length and spread over too many cells"
    if _coin_draws(rule, rounds) <= MAX_DRAWS:
        return None
    if _coin_draws(CoinSampler(rule.p, 1, rule.odds), rounds) <= MAX_DRAWS:
        return f"the lead is so long that the rounds have too many cells for {limit}"
    cause = "the coin is so nearly critical" if rule.odds * rule.drift < 1 else "the odds are so long"
    return f"{cause} that the rounds have too many cells for {limit}"


def _crowd(rule: Sampler, rounds: int, bits: Stream) -> Crowd:
    if isinstance(rule, RuleSampler):
        return Crowd(rounds, _forks(rule.chances, bits), False, 1, 1, rule.longest, rule.filed, rule.tables)
    if isinstance(rule, DieSampler):
        leader, lead = isinstance(rule.until, Leader), rule.until.lead
        return Crowd(rounds, _forks(rule.chances, bits), leader, lead, 1, rule.longest, rule.kept)
    assert isinstance(rule, CoinSampler)
    # No run lasts 2^31 tosses, so longer odds act alike, and odds times tails fits a word.
    return Crowd(
        rounds, _forks((rule.p, 1 - rule.p), bits), True, rule.lead, min(rule.odds, 2**31), 2**31, [0]
    )


def _forks(chances: Sequence[Fraction], bits: Stream) -> list[Binomial]:
    """Return a binomial sampler for each face but the last, which draws it from the faces that are left."""
    words, before = Words(bits), accumulate(chances, initial=Fraction(0))
    shares = (chance and chance / (1 - gone) for chance, gone in zip(chances[:-1], before, strict=False))
    return [Binomial(words, AcceptanceTest(share, bits)) for share in shares]


def _coin_draws(rule: CoinSampler, rounds: int) -> float:
    """Estimate how many cells are met: those short of the lead with a Chernoff bound above 1/rounds."""
    if rule.lead > MAX_DRAWS:
        return math.inf
    q, lead, stride = 1 - rule.p, rule.lead, min(rule.odds, 2**62) + 1.0
    log_p, log_q = math.log1p(-float(q)), math.log(q.numerator) - math.log(q.denominator)
    times = np.unique(np.geomspace(1, 2 * MAX_DRAWS, 400).round())

    def edge(outside: float) -> Floats:
        """Return, at each time, the share of tails furthest from q on this side that some round has."""
        near, far = np.full_like(times, max(float(q), 1e-300)), np.full_like(times, outside)
        for _ in range(40):
            x = (near + far) / 2
            cost = times * (x * (np.log(x) - log_q) + (1 - x) * (np.log1p(-x) - log_p))
            met = cost <= math.log(rounds) + 1
            near, far = np.where(met, x, near), np.where(met, far, x)
        return near

    fewest = np.maximum(np.floor(times * edge(0)), np.floor((times - lead) / stride) + 1)
    widths = np.maximum(np.floor(times * edge(1)) - fewest + 1, 0)
    return float(widths[:-1] @ np.diff(times))


def _die_fits(rule: DieSampler, rounds: int) -> bool:
    tied = (
        rule.chances[0] <= max(rule.chances[1:])
        if isinstance(rule.until, Leader)
        else list(rule.chances) == sorted(rule.chances)
    )
    return rule.until.lead <= _TRIAL_DRAWS and _fits(rule, rounds, tied)


@doing("counting the cells")
def _fits(rule: _Rolled, rounds: int, tied: bool) -> bool:
    """Return whether a game stays within the limit on draws, by extrapolating from growing trial runs.

    Where long rounds are exponentially rare, the cells grow as a power of log(rounds), at most the number of
    faces. Where faces may be ``tied``, they can grow as a power of the rounds.
    """
    chances = [chance for chance in rule.chances if chance]
    size, draws, foreseen = 1, 0, math.inf
    while True:
        smaller, fewer, size = size, draws, size * _TRIAL_GROWTH
        crowd = _crowd(rule, size, Chunk(size, 0).bits())
        while not crowd.over and crowd.draws < _TRIAL_DRAWS:
            crowd.turn()
        if not crowd.over:
            break
        draws = max(crowd.draws, 1)
        if size >= rounds:
            return True
        foreseen = draws * rounds / size
        if smaller > 1:
            growth = math.log(max(draws / fewer, 1))
            power = min(growth / math.log(math.log(size, smaller)), math.inf if tied else len(chances))
            foreseen = min(foreseen, draws * math.log(rounds, size) ** power)
        if draws * math.log(rounds, size) ** len(chances) < MAX_DRAWS / 10 and size > 10**4 and not tied:
            return True
    return foreseen <= MAX_DRAWS
