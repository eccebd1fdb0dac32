"""A sequence, given by a linear recurrence and its first terms."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar, cast

from gmpy2 import mpz

from propp.base.indexing import Floats, Indices, RowSource
from propp.base.numbers import Number, Rational, digit_count, index_range, quoted, rational
from propp.errors import InputError
from propp.formula.printing import plain
from propp.holonomic.domain import Domain, NoRelation, Origin
from propp.holonomic.export import formulas, program
from propp.holonomic.from_text import line_of
from propp.holonomic.rationals import Rationals
from propp.holonomic.relation import Relation
from propp.store.filling import save
from propp.syntax import latex
from propp.syntax.dialects import is_latex
from propp.syntax.generating_line import generating_line

if TYPE_CHECKING:  # the default lets an annotation say just Recurrence
    import typing_extensions

    from propp.holonomic.asymptotics.expansion import Asymptotics

    T = typing_extensions.TypeVar("T", default=Any)
else:
    T = TypeVar("T")


class Recurrence(RowSource[T]):
    """A sequence that starts at index ``offset`` with the ``initial`` terms and obeys a linear recurrence.

    The recurrence is a formula, or a list of polynomials c_i for ``sum(c_i(n) a(n+i)) = rhs``, each a list
    of coefficients from degree 0 up. ``initial`` may be a dict by index, which can also supply a later term
    that the recurrence leaves open.

    The formula may be a whole line of the OEIS, whose conditions are obeyed and whose initial values join
    ``initial``. The offset is 0 by default, or the index of the line's first value if no others are given.
    A line with a generating function gives its coefficients. If no recurrence can be derived for them, they
    come from the power series, and whatever needs a recurrence raises NoRecurrenceError.

    >>> motzkin = Recurrence("(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)", initial=[1, 1])
    >>> [int(term) for term in motzkin.terms(range(7))]
    [1, 1, 2, 4, 9, 21, 51]
    """

    domain: Domain[T]
    """The domain holds the initial terms, and makes the others. It is Q unless a proof or ``mod`` gave it."""

    def __init__(
        self: "Recurrence[Rational]",
        recurrence: str | Sequence[object] | Relation,
        initial: Iterable[Number] | Mapping[int, Number] = (),
        offset: int | None = None,
        *,
        rhs: object = None,
    ) -> None:
        if isinstance(recurrence, str) and rhs is None and (line := generating_line(recurrence)):
            from propp.holonomic.from_series import coefficients_of  # few programs need power series

            self.domain = coefficients_of(recurrence, line, initial, offset)
        else:
            self.domain = Rationals(line_of(recurrence, rhs), initial, offset)
        self._origin: Origin | None = None

    @staticmethod
    def over(domain: Domain[T], origin: Origin | None) -> "Recurrence[T]":
        """Return the sequence of a domain's terms. A table store of them records the origin."""
        made: Recurrence[T] = object.__new__(Recurrence)
        made.domain, made._origin = domain, origin
        return made

    @property
    def offset(self) -> int:
        """The offset is the index of the first term."""
        return self.domain.offset

    @property
    def initial(self) -> tuple[T, ...]:
        """These are the terms from ``offset`` on that were given."""
        return self.domain.initial

    @property
    def order(self) -> int:
        """The order is the distance between the lowest and the highest term of the recurrence."""
        return self.domain.relation.order

    @property
    def coefficients(self) -> tuple[tuple[int, ...], ...]:
        """These are the integer polynomials c_i of ``sum(c_i(n) a(n+i))``, each from degree 0 up."""
        return self.domain.relation.equation.coefficients

    def terms(self, indices: Indices) -> Iterator[T]:
        """Return the terms, lazily and in the order asked. Numbers are mpz where whole, and mpq otherwise."""
        return self._picked(self.domain.exact, indices)

    def texts(self, indices: Indices) -> Iterator[str]:
        """Return ``map(str, terms(indices))``, several times faster for long terms."""
        return self._picked(self.domain.texts, indices)

    def decimals(self, indices: Indices, digits: int = 20) -> Iterator[str]:
        """Return the terms correctly rounded to so many significant digits, without their exact values."""
        count = digit_count(digits)
        return self._picked(lambda some: self.domain.decimals(some, count), indices, exact=False)

    def mod(self, modulus: Number) -> "Recurrence[mpz]":
        """Return the sequence of the terms' least non-negative residues, for any modulus from 2 on.

        A term whose denominator shares a factor with the modulus raises UndefinedError when it is asked for.

        >>> int(Recurrence("a(n) = a(n-1) + a(n-2)", [0, 1]).mod(10**9 + 7)[10**18])
        209783453
        """
        from propp.holonomic.residues import Residues  # few programs need its kernels

        return Recurrence.over(Residues(self.domain, modulus), None)

    def asymptotics(self, order: int = 3) -> "Asymptotics":
        """Return the expansion for large n, with a relative error of O(n^-order). Its weights are fitted.

        >>> print(Recurrence("a(n) = n*a(n-1) + (-1)^n", [1]).asymptotics())
        0.36787944117144232160*factorial(n)
        """
        from propp.holonomic.asymptotics.expansion import expansion_of

        return expansion_of(self, order)

    def _exact(self, indices: range) -> Iterator[T]:
        return self.domain.exact(indices)

    def _floats(self, indices: range) -> Floats:
        return self.domain.floats(indices)

    def _least(self) -> int:
        return self.offset

    def _ends(self) -> tuple[int | None, int | None]:
        return self.offset, self.domain.last

    def _passable(self, rising: Sequence[int], exact: bool) -> int | None:
        return self.domain.passable(range(rising[0], rising[-1] + 1))

    def __iter__(self) -> Iterator[T]:
        raise InputError("a sequence has no end: ask for terms(range(...))")

    def _combined(self, sign: str, other: object) -> "Recurrence[Rational]":
        from propp.holonomic.arithmetic import combined  # few programs need the closure properties

        if isinstance(other, Recurrence):
            return Recurrence.over(combined(self.domain, sign, other.domain), None)
        if not isinstance(other, Number) or isinstance(other, str):
            return cast("Recurrence[Rational]", NotImplemented)
        return Recurrence.over(combined(self.domain, sign, rational(other, "the number")), None)

    def __add__(self, other: "Recurrence[Any] | Number") -> "Recurrence[Rational]":
        """Sequences and numbers add, subtract and multiply term by term, from the later offset on.

        >>> fibonacci = Recurrence("a(n) = a(n-1) + a(n-2)", [0, 1])
        >>> lucas = Recurrence("a(n) = a(n-1) + a(n-2)", [2, 1])
        >>> lucas * lucas - 5 * fibonacci * fibonacci == Recurrence("a(n) = 4*(-1)^n")
        True
        """
        return self._combined("+", other)

    def __sub__(self, other: "Recurrence[Any] | Number") -> "Recurrence[Rational]":
        return self._combined("-", other)

    def __mul__(self, other: "Recurrence[Any] | Number") -> "Recurrence[Rational]":
        return self._combined("*", other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Recurrence[Rational]":
        return self * -1

    def __rsub__(self, other: Number) -> "Recurrence[Rational]":
        return (-self)._combined("+", other)

    def __eq__(self, other: object) -> bool:
        """Sequences are equal if they have the same indices and terms. Either answer is proved."""
        from propp.holonomic.arithmetic import are_equal

        return are_equal(self.domain, other.domain) if isinstance(other, Recurrence) else NotImplemented

    def __hash__(self) -> int:
        from propp.holonomic.arithmetic import first_terms

        return hash((self.offset, first_terms(self.domain)))

    def __str__(self) -> str:
        modulo = f" (mod {self.domain.modulus})" if self.domain.modulus else ""
        if isinstance(self.domain.law, NoRelation):
            return self.domain.law.line + modulo
        return " = ".join(map(plain, self.domain.relation.sides())) + modulo

    def __repr__(self) -> str:
        if isinstance(self.domain.law, NoRelation):
            return f"<Recurrence, by a power series alone: {quoted(str(self))}>"
        return f"<Recurrence of order {self.order}: {quoted(str(self))}>"

    def _repr_latex_(self) -> str | None:
        if isinstance(self.domain.law, NoRelation):
            return None
        lines = formulas(self.domain.relation, dict(islice(self.domain.formulas()[0].items(), 10)))
        modulo = rf" \pmod{{{self.domain.modulus}}}" if self.domain.modulus else ""
        return "$" + r", \qquad ".join(lines).replace(r"\allowbreak", "") + modulo + "$"

    def export(self, language: str) -> str:
        """Return a function ``a`` for any term, in "maple", "mathematica" or "gp"; or the "latex" of it."""
        self.domain.require_exportable()
        relation, (terms, first) = self.domain.relation, self.domain.formulas()
        if is_latex(language):
            return latex.document([latex.displayed(formulas(relation, terms))])
        return program(relation, terms, first, language, self.domain.parameters)

    def save(
        self,
        path: str | os.PathLike[str],
        indices: range,
        *,
        executor: Executor | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """Keep the terms in a table store, or add those that it lacks."""
        if self.domain.modulus:
            raise InputError("a table store holds exact terms, and cannot take a modulus")
        origin = self._origin or cast(Rationals, self.domain).origin(str(self))
        save(path, *origin, self.terms, index_range(indices, self.offset), executor, progress)
