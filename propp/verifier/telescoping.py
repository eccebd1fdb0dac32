"""That the recurrence holds for the sum: in each gap, along each band, and at each small n."""

from itertools import count, pairwise

from flint import fmpq

from propp.errors import LimitError, UndefinedError
from propp.verifier.claim import Claim, at
from propp.verifier.ratfun import Frac, K, N, Refuted, factors, past_common_zeros, past_roots, require
from propp.verifier.regions import PLAIN, Combination, Region, falls, scaled, total

_MAX_BAND_TERMS = 20_000
_MAX_THRESHOLD = 10_000


class Telescoping:
    """``lines`` maps a slope to the offsets of the lines ``k = slope * n + offset`` that gaps must avoid."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.threshold = claim, claim.start
        self.lines: dict[fmpq, set[fmpq]] = {}

    @property
    def slopes(self) -> list[fmpq]:
        """The slopes of the bands within the range."""
        low, high = (
            self.claim.limits[0][0],
            max(self.lines) if self.claim.infinite else self.claim.limits[1][0],
        )
        return sorted(slope for slope in self.lines if low <= slope <= high)

    @property
    def has_gaps(self) -> bool:
        return self.claim.infinite or len(self.slopes) > 1

    def _from(self, n: int | None, otherwise: str = "") -> None:
        require(n is not None, otherwise)
        self.threshold = max(self.threshold, n or 0)

    def _mate(self, region: Region, n: Frac, k: Frac) -> Combination:
        """G, with its poles noted as conditions. A pole in k may cancel against the term's own numerator."""
        parts = [scaled(region.value(term, n, k), ratio.at(k, n)) for ratio, term in self.claim.certificate]
        left = [x.bottom for part in parts for x in part.values()]
        for pole in self.claim.poles:
            for f in factors(pole.at(k, n).top):
                if any(map(f.divides, left)) or (f.top.total_degree() == 1 and not pole.has(0)):
                    region.conditions.append(f)
        return total(parts)

    def _widen_bands(self) -> None:
        """The ratios are evaluated just beside each band, so it takes in any cancelled poles there."""
        lines = [f.linear() for f in self.claim.poles if f.is_line() and f.has(0)]
        for slope, offsets in self.lines.items():
            parallel = [-one / k for k, n, one in lines if -n / k == slope]
            while near := [x for x in parallel if min(offsets) - 1 <= x <= max(offsets) + 1]:
                offsets.update(near, (x - 1 for x in near))
                parallel = [x for x in parallel if x not in near]

    def _defect(self, region: Region, n: Frac, k: Frac) -> tuple[list[Combination], Combination, Combination]:
        """Each F(n+i,k), then G(n,k), then the left side of the identity minus its right side."""
        rows = [region.value(self.claim.summand, n + i, k) for i in range(len(self.claim.coefficients))]
        here, following = self._mate(region, n, k), self._mate(region, n, k + 1)
        left = map(scaled, rows, at(self.claim.coefficients, n))
        return rows, here, total([*left, here, scaled(following, Frac(-1))])

    def _avoid(self, conditions: list[Frac]) -> None:
        self._from(past_roots(conditions))
        for f in set(conditions):
            if f.is_line() and f.has(0):
                k, n, one = f.linear()
                self.lines.setdefault(-n / k, set()).add(-one / k)
            elif f.generic():
                # A game's series is claimed for every p of a range, and a sum only for generic parameters.
                mixed = f.has(0) or f.has(1)
                ranged = self.claim.document["game"] and self.claim.infinite
                require(not (mixed and ranged), "a divisor mixes p with the other variables")
                self._from(past_common_zeros(f))
            elif f.has(0) and f.has(1):
                ratio = Frac(f.top.derivative("k"), f.top.derivative("n"))
                require(not ratio.has(0) and not ratio.has(1), "the zeros of a divisor do not lie on lines")

    def check_identity(self) -> None:
        """The identity in every gap. A gap's conditions may show new lines, which split it."""
        claim = self.claim
        for slope, offset in claim.limits:
            self.lines.setdefault(slope, set()).update(
                slope * i + offset for i in range(len(claim.coefficients))
            )
        done: set[tuple[fmpq, fmpq | None]] = set()
        while (
            gaps := set(zip(self.slopes, [*self.slopes[1:], *[None] * claim.infinite], strict=False)) - done
        ):
            low, high = gap = min(gaps, key=lambda gap: gap[0])
            region = Region(low + 1 if high is None else (low + high) / 2)
            rows, mate, defect = self._defect(region, N, K)
            self._avoid(region.conditions)
            require(not defect, "the coefficients and the certificate do not telescope the summand")
            done.add(gap)
            self._last = rows[0], mate
        self._widen_bands()
        require(self.has_gaps or not claim.certificate, "a sum of fixed length takes no certificate")

    def _separate_bands(self) -> None:
        """From the threshold on, the bands are apart, and no line from outside them is in a gap."""
        slopes, lines = self.slopes, self.lines
        for s, t in pairwise(slopes or sorted(slope for slope, _ in self.claim.limits)):
            self._from(int(((max(lines[s]) - min(lines[t]) + 2) / (t - s)).ceil()))
        for s in lines.keys() - slopes if slopes else ():
            nearest, edge = (slopes[0], max) if s < slopes[0] else (slopes[-1], min)
            self._from(int(((edge(lines[s]) - edge(lines[nearest])) / (nearest - s)).ceil()))

    def _band(self, slope: fmpq, residue: int) -> Combination:
        """The band's terms and the ends of the gaps beside it, at ``n = slope.q * m + residue``."""
        claim, region = self.claim, Region()
        n, k, base = N * slope.q + residue, N * slope.p, slope * residue
        lines = self.lines[slope]
        starts, *stops = (
            [s * i + offset for i in range(len(claim.coefficients))] if s == slope else lines
            for s, offset in claim.limits
        )
        first, last = (
            int((base + min(starts)).ceil()),
            int((base + max(stops[0] if stops else lines)).floor()),
        )
        if (last - first + 1) * slope.q * len(claim.coefficients) > _MAX_BAND_TERMS * 4:
            raise LimitError("the boundary has too many terms to check")
        parts = []
        for i, c in enumerate(at(claim.coefficients, n)):
            low, *high = [(s, s * i + offset) for s, offset in claim.limits]
            inside = [
                j
                for j in range(first, last + 1)
                if low <= (slope, j - base) <= min(high or [(slope, j - base)])
            ]
            parts.append(scaled(total(region.value(claim.summand, n + i, k + j) for j in inside), c))
        if slope != self.slopes[0]:
            parts.append(self._mate(region, n, k + first))
        if slope != self.slopes[-1] or claim.infinite:
            parts.append(scaled(self._mate(region, n, k + last + 1), Frac(-1)))
        self._from((region.start() - 1) * int(slope.q) + residue + 1)
        return total(parts)

    def check_boundary(self) -> None:
        self._separate_bands()
        region = Region()
        parts = [scaled(region.value(self.claim.right_side), Frac(-1))]
        self._from(region.start())
        for slope in self.slopes:
            if slope.q == 1:
                parts.append(self._band(slope, 0))
            else:
                vanish = not any(self._band(slope, residue) for residue in range(int(slope.q)))
                require(vanish, "terms are left that depend on the residue class of the index")
        require(not total(parts), "they do not add up to the right side of the recurrence")
        if self.claim.infinite:
            for part, than in zip(self._last, (-1, 0), strict=True):
                for shape, x in part.items():
                    self._from(falls(shape, x, than, 0), "the sum diverges, or G does not vanish at infinity")

    def _infinite_left_side(self, n: int) -> Frac:
        """The same argument at one n: the terms before the last pole, and G after it."""
        claim, region = self.claim, Region()
        rows, mate, defect = self._defect(region, Frac(n), N)
        require(not defect, "the certificate fails")
        for part, than in [*((row, -1) for row in rows), (mate, 0)]:
            require(all(falls(s, x, than, 1) == 0 for s, x in part.items()), "the series does not settle")
        poles = [pole.at(N, Frac(n)) for pole in claim.poles]
        end = next(k for k in count(region.start()) if all(pole.at(K, Frac(k)) for pole in poles))
        heads = (c * claim.head(n + i, range(end)) for i, c in enumerate(at(claim.coefficients, n)))
        return sum(heads, Frac(0)) - self._mate(Region(), Frac(n), Frac(end)).get(PLAIN, Frac(0))

    def _holds(self, n: int) -> bool:
        claim = self.claim
        try:
            if claim.infinite:
                left = self._infinite_left_side(n)
            else:
                left = sum((c * claim.total(n + i) for i, c in enumerate(at(claim.coefficients, n))), Frac(0))
            return left == claim.value(claim.right_side, n)
        except (Refuted, UndefinedError, ZeroDivisionError):
            return False

    def check_first_index(self) -> None:
        first, start = self.claim.first, self.claim.start
        require(first >= start, "it lies before the start of the sum")
        if self.threshold > _MAX_THRESHOLD:
            raise LimitError(f"the general argument starts only at n = {self.threshold}")
        for n in range(first, max(first, self.threshold) + 1):
            require(self._holds(n), f"the recurrence does not hold at n = {n}")
        require(
            first == start or not self._holds(first - 1), f"the recurrence already holds at n = {first - 1}"
        )
