"""Truncated Laurent series over Q, which know how far they are right."""

from collections.abc import Callable
from typing import Any

from flint import fmpq, fmpq_poly, fmpq_series, fmpz

from propp.base.balls import capped
from propp.errors import IrrationalError, LimitError

MAX_BITS, MAX_VALUATION = 2**29, 100_000
"""A power may take this many bits, and start with this power of t."""


class Imprecise(LimitError):
    """Too few coefficients are known. More precision may help."""

    def __init__(self) -> None:
        super().__init__("the generating function divides by 0, or too many of its leading terms cancel")


class Ramified(LimitError):
    """A root needs fractional exponents, whose denominator is ``index``."""

    def __init__(self, index: int) -> None:
        super().__init__("the generating function needs fractional powers of x")
        self.index = index


class Laurent:
    """The series ``t^low * poly + O(t^end)``. Either poly(0) is not 0, or poly is 0 and low is end."""

    def __init__(self, poly: fmpq_poly, low: int, end: int) -> None:
        poly = poly.truncate(max(0, min(end - low, len(poly))))
        zeros = next((i for i in range(len(poly)) if poly[i]), end - low)
        self.poly: fmpq_poly = poly.right_shift(zeros) if poly and zeros else poly
        self.low, self.end = low + zeros, end

    @property
    def length(self) -> int:
        """The length is the number of known coefficients, from the first that is not 0."""
        return self.end - self.low

    def __bool__(self) -> bool:
        return bool(self.poly)

    def __getitem__(self, exponent: int) -> fmpq:
        if exponent >= self.end:
            raise Imprecise
        return self.poly[exponent - self.low] if exponent >= self.low else fmpq()

    def dense(self, low: int, end: int) -> fmpq_poly:
        """Return the terms below t^end, divided by t^low. There must be none below t^low."""
        return self.poly.left_shift(self.low - low).truncate(end - low) if self.low < end else fmpq_poly()

    def ending(self, end: int) -> "Laurent":
        """Return the series cut at t^end, or filled with zeros up to it."""
        return Laurent(self.poly, self.low, end)

    def __add__(self, other: "Laurent") -> "Laurent":
        low, end = min(self.low, other.low), min(self.end, other.end)
        return Laurent(self.dense(low, end) + other.dense(low, end), low, end)

    def scaled(self, factor: fmpq | int, shift: int = 0) -> "Laurent":
        """Return the series times ``factor * t^shift``."""
        return Laurent(self.poly * factor, self.low + shift, self.end + shift)

    def __sub__(self, other: "Laurent") -> "Laurent":
        return self + other.scaled(-1)

    def __mul__(self, other: "Laurent") -> "Laurent":
        low, length = self.low + other.low, min(self.length, other.length)
        return Laurent(self.poly.mul_low(other.poly, length), low, low + length)

    def __truediv__(self, other: "Laurent") -> "Laurent":
        return self * other ** fmpq(-1)

    def __pow__(self, exponent: fmpq) -> "Laurent":
        p, q = int(exponent.p), int(exponent.q)
        if not self:
            if p <= 0:
                raise Imprecise
            return Laurent(self.poly, 0, self.end * p // q)
        if (low := self.low * exponent).q != 1:
            raise Ramified(int(low.q))
        lead = self.poly[0]
        if (
            (lead.height_bits() - 1) * abs(p) * self.length > MAX_BITS * q
            or max(abs(p), q) > 2**32
            or abs(low) > MAX_VALUATION
        ):
            raise LimitError(f"the exponent {exponent} is too large for a power series")
        unit = self.poly / lead
        if q > 1:
            root = fmpq(abs(lead.p).root(q), lead.q.root(q)) * (1 if lead > 0 else -1)
            if root**q != lead:
                raise IrrationalError(f"the series needs ({lead})^(1/{q}), which is not rational")
            lead = root
        if len(unit) > 1:
            if q > 2:
                unit = _on_flint(lambda f: (f.log() * exponent).exp(), self.length, unit)
            else:
                if q == 2 or p < 0:
                    method = "inv" if q == 1 else "sqrt" if p > 0 else "rsqrt"
                    unit = _on_flint(getattr(fmpq_series, method), self.length, unit)
                unit = unit.pow_trunc(abs(p), self.length)
        return Laurent(unit * lead**p, int(low.p), int(low.p) + self.length)

    def derivative(self) -> "Laurent":
        """Return the derivative in t."""
        poly = self.poly.derivative().left_shift(1) + self.poly * self.low
        return Laurent(poly, self.low - 1, self.end - 1)

    def integral(self) -> "Laurent":
        """Return the integral in t from 0."""
        self._require_from(0, "an integral")
        return Laurent(self.dense(0, self.end).integral(), 0, self.end + 1)

    def _require_from(self, low: int, name: str) -> None:
        if self.low < low:
            if not self:
                raise Imprecise
            raise IrrationalError(f"{name} has no power series with rational coefficients here, at x = 0")

    def through(self, name: str) -> "Laurent":
        """Return FLINT's function of this name, at the series."""
        (self - Laurent(fmpq_poly([int(name == "log")]), 0, self.end))._require_from(1, name)
        if name == "reversion" and self.low != 1:
            raise IrrationalError("only a series that starts with a multiple of x has a reversion")
        return Laurent(_on_flint(getattr(fmpq_series, name), self.end, self.dense(0, self.end)), 0, self.end)

    def __call__(self, inner: "Laurent") -> "Laurent":
        inner._require_from(1, "a function of a series that does not start at 0")
        if not inner:
            self._require_from(0, "a pole")
            return Laurent(fmpq_poly([self[0]]), 0, inner.end)
        end = min(self.length * inner.low, inner.end)
        outer = self.poly.truncate(end // inner.low + 1)
        if len(inner.poly) == 1:
            poly = outer(fmpq_poly([0, inner.poly[0]]))
            if inner.low > 1:
                spread = [fmpz()] * (len(poly) * inner.low)
                spread[:: inner.low] = poly.numer().coeffs()
                poly = fmpq_poly(spread) / poly.denom()
        elif outer and inner.low == 1 and len(line := (inner ** fmpq(-1)).poly) == 2:
            # At t/(a + b t), the composition is a Taylor shift of the reversed polynomial.
            shifted = fmpq_poly(outer.coeffs()[::-1])(fmpq_poly([line[1], line[0]]))
            top = Laurent(fmpq_poly([shifted[i] for i in range(outer.degree(), -1, -1)]), 0, end)
            poly = (top * Laurent(line, 0, end) ** fmpq(-outer.degree())).dense(0, end)
        else:
            poly = _on_flint(fmpq_series.__call__, end, outer, inner.dense(0, end))
        result = Laurent(poly, 0, end)
        return result * inner ** fmpq(self.low) if self.low else result


def _on_flint(function: Callable[..., Any], length: int, *polys: fmpq_poly) -> fmpq_poly:
    if not length:
        return fmpq_poly()
    result = capped(length, function, *(fmpq_series(poly, prec=length) for poly in polys))
    return fmpq_poly(result.numer().coeffs(), result.denom())
