import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import gmpy2
import pytest

import propp
from propp import Recurrence

APERY = "(n+1)^3*a(n+1) = (34*n^3 + 51*n^2 + 27*n + 5)*a(n) - n^3*a(n-1)"


def apery(n):
    return sum((math.comb(n, k) * math.comb(n + k, k)) ** 2 for k in range(n + 1))


def derangements(n):
    return sum(Fraction((-1) ** k * math.factorial(n), math.factorial(k)) for k in range(n + 1))


@pytest.mark.parametrize(
    ("formula", "offset", "count", "oracle"),
    [
        (APERY, 0, 2, apery),
        ("a(n) = n*a(n-1) + (-1)^n", 0, 1, derangements),
        ("D-finite with recurrence: a(n) = (n-1)(a(n-1) + a(n-2)), n >= 2.", 0, 2, derangements),
        ("(1+n)*a[n]-2(2n-1) a[-1+n]==0", 3, 1, lambda n: math.comb(2 * n, n) // (n + 1)),
        ("u(k+1) = u(k) + 1/(k+1)", 1, 1, lambda n: sum(Fraction(1, j) for j in range(1, n + 1))),
        ("a(n) = a(n-1) + n*n! + C(n,2)", 0, 1, lambda n: math.factorial(n + 1) + math.comb(n + 1, 3)),
        ("a(n) = 2^n/(n+9) + n!", 0, 0, lambda n: Fraction(2**n, n + 9) + math.factorial(n)),
        ("a(n) = a(n-1)/3 + 2/3", -7, 1, lambda n: 1 + Fraction(1, 3) ** n),
        ("a(n) = a(n-50) + 100n - 2500", 0, 50, lambda n: n * n),
        (f"a(n) = {10**400}*a(n-1)", 0, 1, lambda n: 10 ** (400 * n)),
        ([[-1, -1], [1]], 0, 1, math.factorial),
        ("[[-1/2, -1/2], [0.5]]", 0, 1, math.factorial),
    ],
    ids=lambda x: str(x)[:30] if not callable(x) else "",
)
def test_recurrences_as_people_write_them(formula, offset, count, oracle):
    recurrence = Recurrence(formula, [oracle(offset + i) for i in range(count)], offset)
    indices = range(offset, offset + 70)
    terms = list(recurrence.terms(indices))
    assert terms == [oracle(n) for n in indices] and recurrence[620] == oracle(620)
    assert all(isinstance(x, gmpy2.mpz if x.denominator == 1 else gmpy2.mpq) for x in terms)
    assert list(pickle.loads(pickle.dumps(recurrence)).texts(indices)) == list(map(str, terms))


def test_a_dense_recurrence_of_order_fifty():
    lists = [[i % 7 - 3, i % 3] for i in range(50)] + [[5, 2]]
    terms = [Fraction(i, 3) for i in range(50)]
    recurrence = Recurrence(lists, terms, rhs=[1])
    for n in range(600):
        terms.append(
            (1 - sum((c + d * n) * x for (c, d), x in zip(lists[:-1], terms[n:], strict=True))) / (5 + 2 * n)
        )
    assert list(recurrence.terms(range(650))) == terms and recurrence[649] == terms[-1]


def test_surplus_terms_stand_and_are_reported():
    with pytest.warns(propp.ProppWarning, match=r"n = 3 \(for a\(3\)\)"):
        recurrence = Recurrence("a(n) = a(n-1) + a(n-2)", [0, 1, 1, 5])
    assert list(recurrence.terms(range(6))) == [0, 1, 1, 5, 6, 11]


def test_a_vanishing_leading_coefficient(cli):
    formula = "(n-700)*a(n) = (n-700)*a(n-1)"
    assert Recurrence(formula, [1])[699] == 1
    with pytest.raises(propp.UndefinedError, match=r"a\(700\).*700: value"):
        Recurrence(formula, [1]).terms(range(701))
    assert (
        cli("unroll --initial 1,700=4 --from 699 --to 701 --format bfile", formula) == "699 1\n700 4\n701 4\n"
    )


@pytest.mark.parametrize(
    ("formula", "initial", "error", "words"),
    [
        ("a(n) = a(n-1)^2", [2], propp.InputError, "not linear"),
        ("a(n) = a(2n)", [2], propp.InputError, "whole number"),
        ("a(n) = 2^n*a(n-1)", [2], propp.InputError, "not a rational function"),
        ("a(n) = a(n-1) + a(n-2)", [2], propp.InputError, "needs 2 initial terms"),
        ("a(n) = a(n-1)", ["x"], propp.InputError, "must be a number"),
        ("a(n) = n*a(n-1)", [1], propp.LimitError, "limit|memory"),
        ("a(n) = 2*a(n-1)", [1], propp.LimitError, "limit|memory"),
    ],
)
def test_refusals(formula, initial, error, words):
    with pytest.raises(error, match=words):
        Recurrence(formula, initial)[10**13]


def test_b_files(cli):
    cli("unroll --initial 1,5 --to 40 -o b005259.txt", APERY)
    text = Path("b005259.txt").read_text()
    assert text == "".join(f"{n} {apery(n)}\n" for n in range(41))
    assert "39" in cli("unroll --check b005259.txt", APERY)
    Path("late.txt").write_bytes(f"# from 7\r\n\r\n7\t{apery(7)}\r\n8 {apery(8)} # more\r\n".encode("utf-16"))
    assert cli("unroll --bfile late.txt --at 40 --format bfile", APERY) == f"40 {apery(40)}\n"
    Path("wrong.txt").write_text(text.replace("\n3 1445", "\n3 1446"))
    cli("unroll --check wrong.txt", APERY, status=1)
    assert "a(3)" in cli.err
    Path("gap.txt").write_text(text.replace("\n3 1445", ""))
    cli("unroll --check gap.txt", APERY, status=2)
    assert "3 should follow" in cli.err


def write_bfile(terms):
    Path("b.txt").write_text("".join(f"{n} {term}\n" for n, term in enumerate(terms, 1)))


@pytest.mark.parametrize(
    ("formula", "terms", "index"),
    [
        ("a(n) = a(n-1) + a(n-2)", [1, 1, 2, 3, 5, 8, 14], 7),
        ("a(n) = a(n-1) + a(n-2)", [1, 1, 2, 3, 5, 8, 14, 22, 36], 7),
        ("a(n+2) = a(n)", [1, 2, 7, 2], 3),
        ("a(n) = 2*a(n-1)", range(1, 30), 29),
        ("a(n) = a(n-1) + 1", [n + 2 ** (n - 1).bit_length() for n in range(1, 60)], 33),
    ],
)
def test_a_b_file_whose_last_terms_contradict_is_not_extended(cli, formula, terms, index):
    write_bfile(terms)
    for asked in "--to 70", f"--at {len(terms) + 1}", "--format gp":
        assert not cli(f"unroll --bfile b.txt {asked}", formula, status=2)
        assert f"a({index})" in cli.err


@pytest.mark.filterwarnings("ignore::propp.ProppWarning")
@pytest.mark.parametrize(
    ("terms", "more", "condition"),
    [
        ([7, -3, 2, 3, 5, 8], "", ""),
        ([1, 1, 2, 3, 5, 9], "--initial 6=8", ""),
        ([0, 0, 0, 0, 5, 8], "", " for n > 6"),
    ],
)
def test_a_b_file_with_irregular_terms_is_extended(cli, terms, more, condition):
    write_bfile(terms)
    line = f"unroll --bfile b.txt --at 8 --format bfile {more}"
    assert cli(line, "a(n) = a(n-1) + a(n-2)" + condition) == "8 21\n"


def test_threads_share_a_recurrence():
    recurrence = Recurrence(APERY, [0, 6])
    expected = list(recurrence.terms(range(1500)))

    def work(start):
        return list(recurrence.terms(range(start, 1500))), recurrence[1499]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(0, 1400, 200))) == [
            (expected[i:], expected[-1]) for i in range(0, 1400, 200)
        ]


def test_rounded_terms_are_those_of_the_exact_ones():
    sequence = propp.Recurrence("(n-40)*a(n) = (2*n+1)*a(n-1) - a(n-2)/3", {0: 1, 1: "1/7", 40: 0})
    indices = [*range(90), 700, 3]
    expected = [propp.Value({"1": term}).decimal(12) for term in sequence.terms(indices)]
    assert list(sequence.decimals(indices, 12)) == expected


def test_every_domain_gives_a_recurrence():
    proofs = propp.telescope("binomial(n,k)^2"), propp.telescope("binomial(n,k)*x^k"), propp.A("3/4").proof
    assert {type(proof.recurrence) for proof in proofs} == {propp.Recurrence}


def test_order_zero_passes_over_a_singular_index_that_is_not_asked_for():
    sequence = propp.Recurrence("(n-5)*a(n) = 1")
    assert sequence[0:15:7] == [Fraction(1, n - 5) for n in (0, 7, 14)]
    with pytest.raises(propp.UndefinedError):
        sequence[0:15:5]
