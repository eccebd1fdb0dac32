"""A generating function, as a formula or as an equation that it satisfies."""

from dataclasses import dataclass

from propp.formula.tree import Expr
from propp.syntax.generating_formula import UNKNOWN, X

__all__ = ["UNKNOWN", "GeneratingFunction", "X"]


@dataclass(frozen=True)
class GeneratingFunction:
    """``formula`` is the function itself, in the variable X. If it holds UNKNOWN, it is 0 at the function.

    The term a(n) is the coefficient of x^n, times n! if the function is ``exponential``. Besides arithmetic
    and powers, a formula may call these:

    - of one argument: sqrt, exp, log, sin, cos, tan, sec, sinh, cosh, tanh, sech, asin, atan, asinh, atanh,
      LambertW; ``reversion``, the compositional inverse in X; ``integral`` from 0, and ``derivative``, in X
    - ``BesselI(order, z)`` and ``BesselJ(order, z)``
    - ``hypergeom(list(a, ...), list(b, ...), z)``, where each list is a call of that name
    - ``compose(f, g)``, which is f with g for X. Only there may UNKNOWN have another argument than X.
    """

    formula: Expr
    exponential: bool = False
