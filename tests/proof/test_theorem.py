"""What the printed theorem claims, and the exports of recurrences with parameters."""

import shutil
import subprocess
from functools import cache
from itertools import product

import pytest
from gmpy2 import mpq

from propp import Coin, InputError, Proof
from propp.errors import UndefinedError
from propp.formula.exact import evaluate
from propp.formula.printing import gathered, plain
from propp.formula.tree import ZERO, Var
from propp.proof.derive import derive
from propp.proof.excluded_parameters import Excluded, IndexRegion
from propp.summation.limits import limit
from propp.summation.sum import Sum
from propp.syntax.summand import parse_summand


@cache
def proved(summand):
    problem = Sum.of(parse_summand(summand).formula, limit("0", False), limit("n", True))
    return Proof(derive(problem, 0, 4, lambda n: {"1": problem.total(n)}))


def prose(proof):
    return " ".join(str(proof).split())


def excluded(summand):
    found = Excluded(["a", "b"])
    found.divisors(parse_summand(summand).formula, IndexRegion(0, ZERO, Var("n")))
    return found


@pytest.mark.parametrize(
    ("summand", "conditions"),
    [
        ("binomial(a,k)*a^(n-k)*rising(b,k)", []),
        ("1/rising(a,k)", ["a is not 0, -1, -2, ..."]),
        ("1/binomial(a,k)", ["a is not 0, 1, 2, ..."]),
        ("a^(k-1)/(2b-1)", ["a is not 0", "b is not 1/2"]),
        ("1/(a^2-1)", ["a is not -1", "a is not 1"]),
        ("1/(a+n-2k+1/2)", ["a is not a whole number plus 1/2"]),
        ("rising(a,-k)", ["a is not 1, 2, 3, ..."]),
        ("1/((a+b+k+2)*rising(a+b,n))", ["a + b is not 0, -1, -2, ..."]),
        ("1/(ak+1)", ["k*a + 1 is not 0 anywhere in the range"]),
    ],
)
def test_excluded_values(summand, conditions):
    assert [c.replace("`", "") for c in excluded(summand).conditions()] == conditions


@pytest.mark.parametrize(
    "summand",
    ["1/rising(a+n,k)", "falling(a,n-2k)", "1/binomial(a+k,n)", "1/(1/rising(2-a,k))", "1/((a-k+1/2)*(a+3))"],
)
def test_every_undefined_point_is_excluded(summand):
    expr, runs, undefined = parse_summand(summand).formula, excluded(summand).runs, set()
    for a, n, k in product((mpq(i, 2) for i in range(-9, 10)), range(5), range(5)):
        try:
            evaluate(expr, {"a": a, "n": n, "k": min(k, n)})
        except UndefinedError:
            undefined.add(a)
    assert undefined
    assert all(any(low <= a <= high for low, high in runs.get(("a", a % 1), ())) for a in undefined)


def test_a_theorem_with_parameters():
    proof = proved("x^k")
    assert proof.parameters == ("x",)
    assert "With the parameter x" in prose(proof)
    with pytest.raises(InputError, match="give x a value"):
        proof.shortest[3]
    assert "c is not 0, -1, -2, ..." in prose(proved("rising(-n,k)*rising(b,k)/(k!*rising(c,k))"))


def test_repeated_factors_are_powers():
    assert plain(gathered(parse_summand("k*k*n/(2*(k+1)*(k+1)*n)").formula)) == "k^2*n/(2*(k + 1)^2*n)"


def test_the_critical_coin():
    text = prose(Coin(p="p", lead="d+1").family("H/N", "d").proof)
    assert text.index("of order 2") < text.index("Proof")
    assert "for every d >= 0, (d + 1)*S(d + 2) + (d + 3)*S(d) = d + 3" in text
    fair = [float(Coin(p="1/2", lead=d + 1).mean("H/N")) for d in (1, 3)]
    assert 2 * fair[1] + 4 * fair[0] == pytest.approx(4)
    assert "the series diverges" in prose(Coin(p="p", lead="d").family("N", "d").proof)


AWKWARD = "binomial(a,k)*binomial(m,n-k)*I^n*v"


def test_protected_letters_in_exports():
    recurrence = proved(AWKWARD).shortest
    for language in "maple", "mathematica":
        text = recurrence.export(language)
        assert "aa is the parameter a" in text
        assert "iI is the parameter I" in text
        assert "m0" in text
    assert r"I\," in recurrence.export("latex")


@pytest.mark.skipif(not shutil.which("gp"), reason="needs PARI/GP")
def test_parameters_in_gp():
    calls = (
        "print(a(4, 2, 7/3, 1/5, 3))\nprint(substvec(a(4, 'w, 'x, 'y, 'z), [w, x, y, z], [2, 7/3, 1/5, 3]))\n"
    )
    script = proved(AWKWARD).shortest.export("gp") + calls
    printed = subprocess.run(["gp", "-q", "-f"], input=script, capture_output=True, text=True, check=True)
    at = {"I": 2, "a": mpq(7, 3), "m": mpq(1, 5), "v": 3, "n": 4}
    total = sum(evaluate(parse_summand(AWKWARD).formula, at | {"k": k}) for k in range(5))
    assert printed.stdout.split() == [str(total)] * 2
