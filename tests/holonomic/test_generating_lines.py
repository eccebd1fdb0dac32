"""Lines with a generating function, from their text to their terms."""

from fractions import Fraction
from math import comb, factorial

import pytest
from click.testing import CliRunner

from propp import Recurrence
from propp.cli.verbs.unroll import command
from propp.errors import InputError, NoRecurrenceError, ProppWarning, VerificationError

BELL = "E.g.f.: exp(exp(x) - 1)."


def catalan(n):
    return comb(2 * n, n) // (n + 1)


def bell(n):
    row = [1]
    for _ in range(n):
        row = [row[-1] + sum(row[:i]) for i in range(len(row) + 1)]
    return row[0]


@pytest.mark.parametrize(
    ("line", "term"),
    [
        ("G.f.: (1-sqrt(1-4*t))/(2t). - _A. Name_, May 13 2003", catalan),
        ("Catalan numbers: G.f. A(z) satisfies: A(z) = 1 + z*A(z)^2.", catalan),
        ("G.f.: y = 1 + x*y^2", catalan),
        ("G.f.: F(x), where F(x) = 1/(1 - x*F(x)).", catalan),
        ("(1/x)*Series_Reversion(x - x^2)", catalan),
        ("O.g.f.: 1/(1 - x*c(x)), where c(x) is the g.f. of A000108.", catalan),
        ("G.f.: C(x)^2, where C(t) = (1-sqrt(1-4*t))/(2*t).", lambda n: catalan(n + 1)),
        ("G.f.: g/(3-2*g) where g = 1+x*g^3 is the g.f. of A001764.", lambda n: comb(3 * n, n)),
        ("Expansion of 1/sqrt(1-4q) in powers of q.", lambda n: comb(2 * n, n)),
        ("Empirical g.f.: x^3/(1-x)^2 = x^3/(1-2x+x^2) (End)", lambda n: max(n - 2, 0)),
        ("G.f.: hypergeom([1/2, 1/2], [1], 16*x)", lambda n: comb(2 * n, n) ** 2),
        ("Expansion of e.g.f. e^(2x)*Bessel_I(0,2x).", lambda n: comb(2 * n, n)),
        ("Exponential g.f.: exp(x) - x^2/2!", lambda n: int(n != 2)),
        ("E.g.f. A(x) satisfies A(x) = 1 + Integral A(x)^2 dx.", factorial),
        ("G.f.: -log(1-x)/x", lambda n: Fraction(1, n + 1)),
        (BELL, bell),
    ],
)
def test_a_line_gives_its_coefficients(line, term):
    assert Recurrence(line)[0:45] == [term(n) for n in range(45)]


@pytest.mark.parametrize(
    "line",
    [
        "Dirichlet g.f.: 1/(1-s)",
        "L.g.f.: -log(1-x)",
        "Numerators in expansion of sqrt(1-x).",
        "G.f.: 1/(1-x) for n > 0",
        "G.f.: 1/(1-x) (with offset 1)",
        "G.f.: 1/(1-x) (Exponential)",
        "G.f.: sec(x) (even powers only)",
        "Expansion of 1/(1-x^2) in powers of x^2.",
        "G.f.: 1/(1-x-y)",
        "G.f.: 1/(1-x)(1-2x)",
        "G.f.: 1/(1-x) = 1/(1-2x)",
        "G.f.: 1/(1-x), a(3) = 2",
        "G.f.: [x^2] 1/(1-x)",
        "G.f.: C(x)^2",
        "G.f.: x*B(x), where B(x) = 1 + C(x), C(x) = x*B(x)",
        "(Dirichlet) generating function: 1/(1-s)",
        "G.f. satisfies A(x) = 1 + x*A^2(x)",
        "G.f. satisfies A = 1 + x*A(1 + A)",
        "G.f.: 1 + x + x^2 + ...",
        "G.f.: __import__('os')",
        "G.f.:",
    ],
)
def test_what_may_mean_something_else_is_refused(line):
    with pytest.raises(InputError):
        Recurrence(line)


def test_an_unlabelled_exponential_is_ordinary_with_a_warning():
    with pytest.warns(ProppWarning, match="ordinary"):
        assert Recurrence("Expansion of exp(x).")[3] == Fraction(1, 6)


@pytest.mark.parametrize("offset", [-2, 0, 1, 7, 50])
@pytest.mark.parametrize(("line", "term"), [("G.f.: 2/(1+sqrt(1-4*x))", catalan), (BELL, bell)])
def test_the_offset_moves_no_term(line, term, offset):
    sequence = Recurrence(line, offset=offset)
    assert sequence[: offset + 5] == [term(n) if n >= 0 else 0 for n in range(offset, offset + 5)]
    assert sequence.mod(1009)[60] == term(60) % 1009


def test_initial_terms_pick_a_solution_and_are_checked():
    line = "G.f. satisfies A(x)^2 = 1 - 4*x"
    with pytest.raises(InputError):
        Recurrence(line)
    assert Recurrence(line, [-1])[1:4] == Recurrence(line + ", A(0) = -1.")[1:4] == [2, 2, 4]
    with pytest.raises(InputError, match=r"a\(40\)"):
        Recurrence(line, {0: 1, 40: 3})


def test_what_needs_a_recurrence_says_so():
    sequence = Recurrence(BELL)
    assert str(sequence) == BELL
    assert sequence.floats(range(4)).tolist() == [1, 1, 2, 5]
    with pytest.raises(NoRecurrenceError, match="only the terms"):
        sequence.export("gp")


@pytest.mark.parametrize(("line", "term"), [("G.f.: A(x) = 1 + x*A(x)^2", catalan), (BELL, bell)])
def test_unroll_extends_and_checks_a_bfile(line, term, tmp_path):
    path, out = tmp_path / "b.txt", tmp_path / "out.txt"
    path.write_text("".join(f"{n} {term(n)}\n" for n in range(1, 40)))

    def unroll(*arguments):
        return CliRunner().invoke(command, [line, *arguments, "--output", str(out)])

    assert unroll("--bfile", str(path), "--to", "50", "--format", "bfile").exception is None
    assert out.read_text().splitlines() == [f"{n} {term(n)}" for n in range(1, 51)]
    assert unroll("--check", str(path)).exception is None
    path.write_text(path.read_text() + "40 1\n")
    assert isinstance(unroll("--check", str(path)).exception, VerificationError)
