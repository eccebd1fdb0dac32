import json
import pickle
from fractions import Fraction
from io import BytesIO, TextIOWrapper
from math import comb, factorial, isqrt
from random import Random

import pytest

import propp
from propp.cli import run
from propp.plan.planner import explaining, using

PRIMES = [n for n in range(2, 410) if all(n % d for d in range(2, isqrt(n) + 1))]


def catalan(n):
    return comb(2 * n, n) // (n + 1)


SEQUENCES = {
    "apery": lambda n: sum((comb(n, k) * comb(n + k, k)) ** 2 for k in range(n + 1)),
    "leading zeros": lambda n: catalan(n - 17) if n >= 17 else 0,
    "every other 0": lambda n: 0 if n % 2 else catalan(n // 2),
    "fractions": lambda n: sum(Fraction(1, k) for k in range(1, n + 1)),
    "huge": lambda n: 10 ** (300 * n) * factorial(n),
    "multiples of a prime": lambda n: (2**61 - 1) * catalan(n) + 2**n,
    "a prime below": lambda n: Fraction(catalan(n), (2**61 - 1) ** n),
    "irregular": lambda n: (7, -3, 11)[n] if n < 3 else catalan(n),
    "open term": lambda n: (n - 20) * factorial(n),
    "open terms": lambda n: (n - 20) ** 2 * (n - 31) * 3**n,
    "periodic": lambda n: n % 3,
}


@pytest.mark.parametrize("offset", [0, -3])
@pytest.mark.parametrize("name", SEQUENCES)
def test_a_guess_gives_later_terms(name, offset):
    terms = [SEQUENCES[name](n) for n in range(60)]
    found = propp.guess(terms[:45], offset)
    again = propp.Recurrence(found.recurrence, found.initial, found.offset)
    assert list(again.terms(range(offset, offset + 60))) == terms


def test_the_simplest_is_given_and_marked():
    found = pickle.loads(pickle.dumps(propp.guess([5, *map(catalan, range(1, 40))])))
    assert found.recurrence == "(n+1)*a(n) = 2*(2*n-1)*a(n-1) for n >= 2"
    assert found.proved is False
    assert "not proved" in repr(found)
    assert propp.Recurrence(str(found), found.initial)[50] == found[50] == catalan(50)


@pytest.mark.parametrize(
    "terms",
    [
        *(PRIMES[:count] for count in (1, 6, 7, 9, 12, 20, 80)),
        [x for p in PRIMES[:30] for x in (p, 0)],
        [x for p in PRIMES[:30] for x in (p, 1)],
        PRIMES[:8] + [0] * 40,
        [0] * 30,
        [int(isqrt(n) ** 2 == n) for n in range(60)],
        Random(1).choices(range(10), k=50),
        [catalan(n) + (n == 25) for n in range(40)],
        [2**n + (n == 49) for n in range(50)],
    ],
)
def test_nothing_is_made_up(terms):
    with pytest.raises(propp.NoRecurrenceError, match=r"order.*degree"):
        propp.guess(terms)


@pytest.mark.parametrize(("offset", "count"), [(1, 59), (1, 64), (1, 31), (3, 55), (12, 50), (1, 120)])
def test_jumps_are_not_hidden_in_the_leading_coefficient(offset, count):
    with pytest.raises(propp.NoRecurrenceError):
        propp.guess([n + 2 ** (n - 1).bit_length() for n in range(offset, offset + count)], offset)


@pytest.mark.parametrize("regular", [lambda n: n, lambda n: 2**n + n, catalan])
@pytest.mark.parametrize(
    "changed",
    [
        lambda x, n: x + (n == 23),
        lambda x, n: x * (n != 23),
        lambda x, n: x + (n >= 23),
        lambda x, n: x * (1 + (n >= 23)),
        lambda x, n: x * abs(n - 23),
    ],
)
def test_a_late_jump_or_misprint_gives_no_guess(regular, changed):
    with pytest.raises(propp.NoRecurrenceError, match="limit on irregular first terms is 10"):
        propp.guess([changed(regular(n), n) for n in range(45)])


def test_the_limit_on_unknowns_is_named_where_it_ends_the_search(monkeypatch):
    def message(count):
        with pytest.raises(propp.NoRecurrenceError) as caught:
            propp.guess(PRIMES[:count])
        return str(caught.value)

    for module in "ansatz", "guess":
        monkeypatch.setattr(f"propp.holonomic.{module}.MAX_UNKNOWNS", 24)
    assert "unknown" not in message(30)
    assert "limit of 24 unknown" in message(31)
    assert "will not help" not in message(70)
    assert "more terms will not help" in message(71)


@pytest.mark.parametrize(
    "words",
    [
        ["-1,2,-4,8,-16,32,-64,128,..."],
        ["[-1, 2, -4, 8, -16, 32, -64, 128, ...]"],
        ["-1,", "2,", "-4", "8", "-16", "32", "-64", "128."],
        ["-"],
    ],
)
def test_terms_as_pasted(words, capsys, monkeypatch):
    bfile = "# a comment\n" + "".join(f"{n + 1} {-((-2) ** n)}\n" for n in range(9))
    monkeypatch.setattr("sys.stdin", TextIOWrapper(BytesIO(bfile.encode())))
    assert run(["guess", *words, "--offset", "1", "--format", "json"]) == 0
    expected = {"recurrence": "a(n) = -2*a(n-1)", "initial": ["-1"], "offset": 1, "proved": False}
    assert json.loads(capsys.readouterr().out) == expected


@pytest.mark.parametrize(
    ("terms", "status", "message"),
    [("2,3,5,7,11,13,17,19,23", 1, "Tried orders"), ("1,2,x,4", 2, "a(2)"), ("1,2,...,9", 2, "a(2)")],
)
def test_statuses(terms, status, message, capsys):
    assert run(["guess", terms]) == status
    assert message in capsys.readouterr().err


def test_a_lower_degree_is_not_bought_with_huge_numbers():
    assert propp.guess([sum(comb(n, k) ** 7 for k in range(n + 1)) for n in range(130)]).order == 4


def test_a_dozen_small_terms_are_enough():
    assert propp.guess(range(1, 13))[99] == 100


@pytest.mark.parametrize("name", SEQUENCES)
def test_a_guess_is_the_recurrence_that_its_text_states(name):
    found = propp.guess([SEQUENCES[name](n) for n in range(45)], -3)
    again = propp.Recurrence(found.recurrence, found.initial, found.offset)
    assert found.coefficients == again.coefficients
    assert found.export("gp") == again.export("gp")


@pytest.mark.parametrize("method", ["modular images", "exact elimination"])
@pytest.mark.parametrize("name", SEQUENCES)
def test_each_method_finds_the_same_coefficients(name, method):
    terms = [SEQUENCES[name](n) for n in range(45)]
    with using(method):
        found = propp.guess(terms)
    assert repr(found) == repr(propp.guess(terms))


def test_primes_that_lose_the_rank_or_an_entry_are_passed_over():
    unlucky = (2**31 - 1) * (2**31 - 61)
    for ratio in unlucky, Fraction(1, unlucky), 2**31 - 19:
        with using("modular images"):
            assert propp.guess([unlucky * ratio**n for n in range(12)])[20] == unlucky * ratio**20


@pytest.mark.parametrize(("order", "degree"), [(3, 80), (19, 19), (160, 1)])
def test_hundreds_of_unknowns_from_the_fewest_terms(order, degree):
    random = Random(order)
    weights = [[random.randint(1, 9) for _ in range(degree + 1)] for _ in range(order)]
    terms, count = random.choices(range(100), k=order), (order + 1) * (degree + 1) + order + 4
    for n in range(count + 3 - order):
        values = (sum(c * n**e for e, c in enumerate(weight)) for weight in weights)
        terms.append(sum(w * x for w, x in zip(values, terms[n:], strict=True)))
    found = propp.guess(terms[:count])
    assert found.order == order
    assert found[count + 2] == terms[-1]
    with pytest.raises(propp.NoRecurrenceError):
        propp.guess(terms[: count - 1])


def test_a_misprint_far_past_the_terms_that_found_the_fit_is_seen():
    with pytest.raises(propp.NoRecurrenceError):
        propp.guess([n * n + (n == 598) for n in range(600)])


def test_a_fit_that_zeros_leave_untested_is_not_lifted():
    asked = []
    with explaining(lambda question, *_: asked.append(question)), pytest.raises(propp.NoRecurrenceError):
        propp.guess(Random(1).choices(range(1, 99), k=60) + [0] * 200)
    assert not asked


def test_a_sparse_sequence_is_not_ruled_out_with_its_neighbours():
    terms = [0 if n % 25 else catalan(n // 25) for n in range(700)]
    assert propp.guess(terms)[750] == catalan(30)
