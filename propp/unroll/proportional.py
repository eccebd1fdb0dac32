"""Several solutions side by side. One that is a multiple of another is scaled from it, and not unrolled."""

from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from propp.plan.kernel_crossovers import SHORT_RATIO_BITS
from propp.unroll.exact import rows
from propp.unroll.packed import PackedEquation, State

Job = tuple[PackedEquation, State, range]


def proportional_rows(jobs: Sequence[Job]) -> Iterator[Sequence[mpq]]:
    """Yield the rows of ``zip(*(rows(*job) for job in jobs))``."""
    leaders: list[Job] = []
    plan: list[tuple[int, mpq | None]] = []
    for job in jobs:
        ratios = ((place, _ratio(job, leader)) for place, leader in enumerate(leaders))
        place, ratio = next((pair for pair in ratios if pair[1] is not None), (len(leaders), None))
        if ratio is None:
            leaders.append(job)
        plan.append((place, None if ratio == 1 else ratio))
    made = zip(*(rows(*leader) for leader in leaders), strict=True)
    if len(leaders) == len(jobs):
        return made
    return ([row[place] if ratio is None else row[place] * ratio for place, ratio in plan] for row in made)


def _ratio(job: Job, leader: Job) -> mpq | None:
    """Return a short c such that the job's terms are c times the leader's, or None."""
    (equation, state, indices), (other, start, wanted) = job, leader
    if (equation, state.index, indices) != (other, start.index, wanted):
        return None
    return short_ratio((*state.window, *state.forcing), (*start.window, *start.forcing))


def short_ratio(these: Sequence[mpq], those: Sequence[mpq]) -> mpq | None:
    """Return a short c such that each of these numbers is c times that of those, or None."""
    pairs = list(zip(these, those, strict=True))
    ratio = next((x / y for x, y in pairs if y), mpq(0))
    short = ratio.numerator.bit_length() + ratio.denominator.bit_length() <= SHORT_RATIO_BITS
    return ratio if short and all(x == y * ratio for x, y in pairs) else None
