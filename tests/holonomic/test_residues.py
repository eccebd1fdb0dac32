"""Terms modulo m, against exact terms reduced."""

import json
import pickle
from fractions import Fraction
from math import comb, gcd, prod

import pytest
from click.testing import CliRunner
from gmpy2 import mpz
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp import Recurrence
from propp.cli.verbs.unroll import command
from propp.errors import InputError, LimitError, UndefinedError
from propp.plan.planner import explaining, using
from propp.unroll.modular._word_steps import WordStepper
from propp.unroll.modular.precision import loss_of

MOTZKIN = Recurrence("(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)", [1, 1])
APERY = Recurrence("(n+1)^3*a(n+1) = (34*n^3 + 51*n^2 + 27*n + 5)*a(n) - n^3*a(n-1)", [1, 5])
FIBONACCI = "a(n) = a(n-1) + a(n-2)"
JUMPS = "single steps", "modular powers of x", "baby steps and giant steps", "multipoint evaluation"
WORDS = 2, 7, 12, 101, 211 * 223, 10**9 + 7, 2**61 - 1, 2**63, 2**64 - 59, 2**64 - 1, 2**64
MODULI = *WORDS, 2**64 + 1, 10**30, 2**127 - 1
RIGHT_SIDES = (
    "0",
    "0",
    "1",
    "n^2*3^n - 5",
    "(-1/2)^n",
    "n!",
    "n*(n+1)/2",
    "1/(n+1)",
    "1/n! + n",
    "binomial(2*n,n)",
)


def reduced(term, modulus):
    top, bottom = int(term.numerator), int(term.denominator)
    return top * pow(bottom, -1, modulus) % modulus if gcd(bottom, modulus) == 1 else None


def require_agreement(sequence, modulus, indices):
    """The rows agree up to the first that has no residue, and the error names that one."""
    rows = sequence.mod(modulus).terms(indices)
    terms = sequence.terms(indices) if sequence.order else (sequence[index] for index in indices)
    for index, term in zip(indices, terms, strict=True):
        if reduced(term, modulus) is None:
            with pytest.raises(UndefinedError, match=rf"a\({index}\) has no residue"):
                next(rows)
            return
        assert (row := next(rows)) == reduced(term, modulus) and isinstance(row, mpz)
    assert next(rows, None) is None


@st.composite
def sequences(draw):
    order, degree = draw(st.integers(0, 3)), draw(st.integers(0, 2))
    polynomial = st.lists(st.integers(-9, 9), min_size=degree + 1, max_size=degree + 1).filter(any)
    lead = draw(st.sampled_from([[1], [-1], [3]] + [[2, 1], [1, 0, 1], [-5, 1], [-90, 1]] * bool(degree)))
    fractions = st.builds(Fraction, st.integers(-9, 9), st.sampled_from([1, 1, 1, 2, 7]))
    initial = {i: draw(fractions) for i in range(order)}
    if lead[0] < -1:
        initial[order - lead[0]] = draw(fractions)
    right = draw(st.sampled_from(RIGHT_SIDES))
    return Recurrence([*(draw(polynomial) for _ in range(order)), lead], initial, rhs=right)


@settings(max_examples=70, derandomize=True, deadline=None)
@given(
    sequences(),
    st.sampled_from(MODULI),
    st.sampled_from(JUMPS),
    st.sampled_from([0, 3, 80, 170, 333]),
    st.sampled_from([1, 1, 7, 100]),
    st.integers(1, 12),
)
def test_residues_are_exact_terms_reduced(sequence, modulus, jump, first, step, count):
    indices = range(first, first + step * (min(count, 3) if step > 10 else count), step)
    require_agreement(sequence, modulus, indices)
    with using(jump):
        require_agreement(sequence, modulus, indices)
    with using("residues"):
        require_agreement(sequence, modulus, indices)


@pytest.mark.parametrize("modulus", [7, 1009, 2**64, 10**9, 1009 * 1013, 2**89 - 1])
@pytest.mark.parametrize("jump", ["single steps", "multipoint evaluation"])
def test_leading_coefficients_need_not_be_units(modulus, jump):
    with using("residues", jump):
        require_agreement(MOTZKIN, modulus, range(1100, 1130))
        require_agreement(APERY, modulus, range(300, 310))


def test_giant_steps_pass_a_prime_modulus():
    prime, n = 100_003, 345_678
    high, low = divmod(n, prime)
    with using("residues", "baby steps and giant steps"):
        assert APERY.mod(prime)[n] == APERY[high] * APERY.mod(prime)[low] % prime  # Gessel's congruence
        assert MOTZKIN.mod(1009)[5000] == MOTZKIN[5000] % 1009


def test_far_terms():
    prime = 10**9 + 7
    assert Recurrence("a(n) = n*a(n-1)", [1]).mod(prime)[prime - 1] == prime - 1  # Wilson's theorem
    assert Recurrence(FIBONACCI, [0, 1]).mod(prime)[10**18] == 209783453
    for modulus in 1000, 2**64, 10**40 + 1:
        far = range(10**18, 0, -(10**17) - 1)
        forced = Recurrence("a(n) = 3*a(n-1) + (2*n-1)*3^n", [0]).mod(modulus)
        pyramidal = Recurrence("a(n) = a(n-1) + n*(n+1)/2", [0]).mod(modulus)
        assert pyramidal[far] == [comb(n + 2, 3) % modulus for n in far]
        assert forced[far] == [n * n * pow(3, n, modulus) % modulus for n in far]
        assert (
            Recurrence("a(n) = 7^n + n").mod(modulus)[10**18] == (pow(7, 10**18, modulus) + 10**18) % modulus
        )


@pytest.mark.parametrize("sequence, modulus", [(MOTZKIN, 2**64), (APERY, 7), (MOTZKIN, 2**61 - 1)])
def test_what_is_out_of_reach_is_refused(sequence, modulus):
    with pytest.raises(LimitError):
        sequence.mod(modulus)[10**18]


def test_a_term_without_a_residue_spoils_no_other():
    harmonic = Recurrence("a(n) = a(n-1) + 1/n", [0])
    with pytest.raises(UndefinedError, match=r"a\(7\) has no residue modulo 7"):
        harmonic.mod(7)[0:10]
    fine = [n for n in range(400) if harmonic[n].denominator % 7]
    assert len(fine) > 14 and harmonic.mod(7)[fine] == [reduced(harmonic[n], 7) for n in fine]
    assert Recurrence("a(n) = 2*a(n-1)", ["1/4"]).mod(8)[[2, 3, 5]] == [1, 2, 0]


def test_a_prime_that_is_too_hard_to_find():
    prime = 2**521 - 1
    sequence = Recurrence([[-prime], [prime - 5, 1]], [1])
    with using("residues"):
        require_agreement(sequence, prime * (2**607 - 1), range(20))


def test_open_terms_and_ends_stay_errors():
    with pytest.raises(UndefinedError, match=r"does not determine a\(50\)"):
        Recurrence("(n-50)*a(n) = a(n-1)", [1]).mod(101)[10**9]
    assert Recurrence("a(n) = 1/(n-50)").mod(101)[[49, 51, 52]] == [100, 1, 51]
    assert Recurrence("(n-5)*a(n) = 1").mod(101)[0:14:7] == [20, 51]


def test_lists_texts_and_pickles():
    residues = pickle.loads(pickle.dumps(MOTZKIN.mod("10^9+7")))
    indices = [5000, 3, 70, 3, 4999, 0]
    assert list(residues.texts(indices)) == [str(x % (10**9 + 7)) for x in MOTZKIN[indices]]
    assert residues[:6000] == [x % (10**9 + 7) for x in MOTZKIN[:6000]]
    assert str(residues).endswith("(mod 1000000007)") and residues.initial == (1, 1)
    assert MOTZKIN.mod(100).mod(10)[:7] == [1, 1, 2, 4, 9, 1, 1]


def test_proofs_and_guesses():
    franel = [sum(comb(n, k) ** 3 for k in range(n + 1)) for n in range(100)]
    for sequence in (
        propp.telescope("binomial(n,k)^3").recurrence,
        propp.guess(franel[:40]),
    ):
        assert sequence.mod(97)[:100] == [x % 97 for x in franel]


def test_refusals(tmp_path):
    for modulus in 1, 0, -5, 2.5, "x", True, None, "2^-1":
        with pytest.raises(InputError):
            MOTZKIN.mod(modulus)
    residues = MOTZKIN.mod(10)
    for ask in (
        lambda: residues.mod(3),
        lambda: residues.floats(range(3)),
        lambda: residues.decimals(range(3)),
        lambda: residues.export("gp"),
        lambda: residues.save(tmp_path / "a.sqlite", range(3)),
    ):
        with pytest.raises(InputError):
            ask()


def test_the_planner_jumps_to_far_terms():
    ran = []
    with explaining(lambda _, name, fate: fate.startswith("ran") and ran.append(name)):
        MOTZKIN.mod(2**61 - 1)[3 * 10**7]
    assert ran == ["baby steps and giant steps", "residues"]


def test_the_command():
    def run(*options):
        return CliRunner().invoke(command, [FIBONACCI, "--initial", "0,1", "--mod", "10^9+7", *options])

    assert run("--at", "10^18", "--format", "bfile").output == f"{10**18} 209783453\n"
    rows = json.loads(run("--from", "44", "--to", "45", "--format", "json").output)
    assert rows == [{"index": 44, "value": "701408733"}, {"index": 45, "value": "134903163"}]
    assert "--mod goes with" in str(run("--format", "gp").exception)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 50), min_size=1, max_size=4), st.integers(1, 300), st.integers(2, 400))
def test_the_loss_is_the_shared_part_of_the_divisors(poly, steps, modulus):
    product = prod(sum(c * j**i for i, c in enumerate(poly)) for j in range(steps))
    loss = int(loss_of(tuple(poly), steps, mpz(modulus)).value)
    assert product % loss == 0 and gcd(product // loss, modulus) == 1 and pow(modulus, 10**4, loss) == 0


def word_steps_twin(modulus, order, sources, differences, entries, steps):
    terms = []
    for j in range(steps):
        *values, divisor = (sum(d * comb(j, i) for i, d in enumerate(row)) for row in differences)
        inverse = pow(divisor, -1, modulus)
        terms.append(sum(w * entries[i] for i, w in zip(sources, values, strict=False)) * inverse % modulus)
        forcing = zip(entries[order:], values[len(sources) :], strict=True)
        entries = [*entries[1:order], terms[-1], *(h * x * inverse % modulus for h, x in forcing)]
    return terms, entries


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.data(), st.sampled_from(WORDS), st.integers(1, 3), st.integers(0, 2), st.sampled_from([5, 1100]))
def test_the_kernel_agrees_with_its_twin(data, modulus, order, forcings, steps):
    word = st.integers(0, modulus - 1) | st.just(modulus - 1)
    entries = [data.draw(word) for _ in range(order + forcings)]
    sources = sorted(data.draw(st.sets(st.integers(0, len(entries) - 1))))
    differences = [data.draw(st.lists(word, min_size=1, max_size=3)) for _ in range(len(sources) + forcings)]
    differences.append(
        data.draw(st.sampled_from([[1], [-1], [1, 2 * 3 * 7 * 101 * 211 * 223 * (2**64 - 1)]]))
    )
    stepper = WordStepper(modulus, order, sources, differences, entries)
    terms, entries = word_steps_twin(modulus, order, sources, differences, entries, steps)
    assert stepper.run(steps, 2, 3) == terms[2::3] and stepper.entries() == entries
