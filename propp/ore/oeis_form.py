"""A homogeneous recurrence as the OEIS writes it: a(n) on the left, and earlier terms on the right."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpz_poly
from gmpy2 import mpz

from propp.formula.tree import Expr, Var, add, mul, num, power
from propp.ore.operator import Operator


def _signed(parts: Iterable[tuple[bool, Sequence[str]]]) -> str:
    """Write a sum of products, each of which comes with whether it is negative."""
    text = "".join(
        (" - " if negative else " + ") + ("*".join(f for f in factors if f != "1") or "1")
        for negative, factors in parts
    )
    return "-" * text.startswith(" -") + text[3:]


def _power(base: str, exponent: int) -> str:
    return f"{base}^{exponent}" if exponent > 1 else base if exponent else "1"


class _Factored(NamedTuple):
    """A factored polynomial is its content, with a sign, times powers of irreducible ones. n comes first."""

    unit: int
    powers: list[tuple[list[int], int]]

    @classmethod
    def of(cls, poly: fmpz_poly) -> "_Factored":
        unit, factors = poly.factor()
        powers = [(list(map(int, factor.coeffs())), exponent) for factor, exponent in factors]
        return cls(int(unit), sorted(powers, key=lambda pair: (pair[0] != [0, 1], pair[0][::-1])))

    def times(self, term: str) -> tuple[bool, list[str]]:
        """Return the product with a term, as ``_signed`` takes it."""
        texts = []
        for factor, exponent in self.powers:
            parts = [(c < 0, [str(mpz(abs(c))), _power("n", e)]) for e, c in enumerate(factor) if c]
            text = _signed(parts[::-1]).replace(" ", "")
            texts.append(_power(f"({text})" if len(parts) > 1 else text, exponent))
        return self.unit < 0, [str(mpz(abs(self.unit))), *texts, term]

    def expr(self) -> Expr:
        def expanded(factor: list[int]) -> Expr:
            return add(*reversed([mul(num(c), power(Var("n"), e)) for e, c in enumerate(factor) if c]))

        return mul(num(self.unit), *(power(expanded(factor), exponent) for factor, exponent in self.powers))


def oeis_form(operator: Operator[fmpz_poly], first: int | None) -> tuple[str, dict[int, Expr]]:
    """Return the line for ``operator a = 0``, and the coefficient of each a(n+j) in it, for j <= 0.

    If ``first`` is given, the line says that it holds from that n on.
    """
    polys = operator.shifted(-operator.order).coefficients[::-1]
    lead, lower = _Factored.of(polys[0]), {j: _Factored.of(-c) for j, c in enumerate(polys) if j and c}
    right = _signed(c.times(f"a(n-{j})") for j, c in lower.items()) or "0"
    text = f"{_signed([lead.times('a(n)')])} = {right}" + ("" if first is None else f" for n >= {first}")
    return text, {0: lead.expr()} | {-j: mul(num(-1), c.expr()) for j, c in lower.items()}
