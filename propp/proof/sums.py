"""The recurrence of a finite sum."""

import re

from propp.algebra.parser import parse
from propp.algebra.ratfun import N, RatFun
from propp.algebra.term import Expansion
from propp.errors import InputError, UndefinedError
from propp.numbers import quoted, whole
from propp.proof.derive import DEFAULT_MAX_ORDER, MAX_THRESHOLD, derive
from propp.proof.problem import Line, Problem, point
from propp.proof.proof import Proof, checked

MAX_ORDER = 30
MAX_LIMIT_SLOPE = 100
MAX_LIMIT_OFFSET = 1000


def _limit(text: str, rounding: str) -> Line:
    """A limit. It is rounded inwards anyway, so that ``floor(n/2)`` as an upper limit is ``n/2``."""
    inner = re.fullmatch(rf"\s*(?:{rounding})\s*(\(.*\))\s*", text)
    if inner and not _is_one_bracket(inner[1]):
        raise InputError(f"the limit {quoted(text)} must be linear in n, with any rounding on the outside")
    terms = Expansion({"n": RatFun.of(N)}).terms(parse(inner[1] if inner else text, ["n"]))
    function = RatFun.sum(term.rational for term in terms)
    if not all(term.is_rational() for term in terms) or function.poles() or function.degree(1) > 1:
        raise InputError(f"the limit {quoted(text)} must be linear in n")
    offset = function.at(n=0).unit
    slope = function.at(n=1).unit - offset
    whole(max(abs(slope.p), slope.q), "a multiplier in a limit", most=MAX_LIMIT_SLOPE)
    whole(abs(offset).ceil(), "the constant in a limit", most=MAX_LIMIT_OFFSET)
    return Line(slope, offset)


def _is_one_bracket(text: str) -> bool:
    return all(text.count("(", 0, i) > text.count(")", 0, i) for i in range(1, min(len(text), 1000)))


def telescope(summand: str, k: str = "0..n", *, start: int = 0, max_order: int = DEFAULT_MAX_ORDER) -> Proof:
    """Prove a recurrence for the sum of ``summand`` over the range ``k``, for ``n >= start``.

    >>> print(telescope("binomial(n,k)^2", k="0..n").recurrence)
    (n + 1)*S(n + 1) - 2*(2*n + 1)*S(n) = 0
    """
    if not isinstance(k, str) or k.count("..") != 1:
        raise InputError(f"the range of k must look like 0..n, not {quoted(k)}")
    lower, upper = k.strip().removeprefix("k=").split("..")
    problem = Problem(parse(summand, ["n", "k"]), _limit(lower, "ceiling|ceil"), _limit(upper, "floor"))
    start = whole(start, "the first n", 0, MAX_THRESHOLD)
    max_order = whole(max_order, "the largest order", 0, MAX_ORDER)
    Expansion(point()).terms(problem.summand)
    try:
        problem.total(start)
    except UndefinedError as error:
        raise UndefinedError(f"{error}. To start at a later n, use start= or --from") from None
    for n in range(start + 1, start + 4):  # the plainest reason first, before any search
        problem.total(n)
    return checked(derive(problem, start, max_order, lambda n: {"1": problem.total(n)}).document)
