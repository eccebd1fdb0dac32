"""Whole lines in the style of the OEIS."""

import pickle
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import propp
from propp.holonomic.from_text import line_of

pytestmark = pytest.mark.filterwarnings("error")

F = "a(n) = a(n-1) + 3*a(n-2)"
TERMS = [1, 2, 5, 11, 26, 59]
LABELS = [
    "",
    "Conjecture D-finite with recurrence ",
    "Conjecture: D-finite with recurrence: ",
    "Empirical: ",
    "Conjectures from _Ann Lee_, Mar 03 2003: (Start)\n",
    "Conjectured to be D-finite with recurrence: ",
    "Recurrence (of order 2): ",
    "Recurrence equation: ",
    "Conjecture 2: ",
    "It appears that ",
    "The sequence satisfies the second-order linear recurrence ",
    "From _Ann Lee_, Mar 03 2003: (Start) ",
]
BODIES = [
    f"{F}, a(0)=1, a(1)=2",
    f"{F} for n > 1, with a(0) = 1 and a(1) = 2",
    f"{F} (n>1); a(0..1) = 1,2",
    f"{F} if n >= 2 (with a(0)=1, a(1)=2)",
    f"{F}, n=2,3,..., where a(0), a(1) = 1, 2",
    f"{F}, starting 1, 2",
    f"{F} for all n ≥ 2 with initial values {{1, 2, 5}}",
    f"{F} with initial conditions a(0)=1, a(1)=2",
    f"{F} for n greater than 1. a(0) = 1 = a(0), a(1) = 2",
    f"{F} for 1 < n < 6; a(0)=1; a(1)=2",
    f"{F} for n > 1, otherwise a(n) = n + 1",
    f"{F} if n > 1, 2^n otherwise",
    f"{F}, a(-1) = 1/3, a(0) = 1",
    f"a(0)=1, a(1)=2; for n>=2, {F}",
    f"a(0)=1, a(1)=2, thereafter {F}",
    f"a(0)=1, a(1)=2, and for n > 1: {F}",
    f"a(n) = n + 1 for n <= 1, {F} for n > 1",
    f"a(n) = n + 1 for n = 0, 1; {F}",
    f"a(n) = n + 1, n < 2, {F}, n >= 2",
    f"For n < 2, a(n) = n + 1, for n >= 2, {F}",
    f"If n < 2 then a(n) = n + 1 else {F}",
    f"a(n) = 0 for n < 0, a(0) = 1, a(1) = 2, {F} otherwise",
    "a(n) = n + 1 if n < 2, otherwise a(n-1) + 3a(n-2)",
    "+a(n+2) -a(n+1) -3a(n)=0, n>=0, a(0)=1, a(1)=2",
    "-a(n) +a(n-1) +3*a(n-2)=0 with a(0)=1, a(1)=2",
    "A999999(n) = A999999(n-1) + 3*A999999(n-2), A999999(0) = 1, A999999(1) = 2",
    "{a(1) = 2, a(0) = 1, a(n+2) - a(n+1) - 3*a(n)}",
    f"{F} for all n in Z, a(0) = 1, a(1) = 2",
    "u(0) = 1, u(1) = 2, u(k+1) = u(k) + 3u(k-1) for k > 0",
]
ENDINGS = [
    "",
    ".",
    ". (End)",
    ". - _A. B. O'Lee-Roy, Jr._, Jan 01 2012",
    " - _Ann Lee_, Jan 01 2012",
    ". - Ann van Lee, Jan 1 2012",
    ". - Ann Lee (ann(AT)example.org), Jan 01 2012",
    ". - _Ann Lee_ and _Émile Roy_, May 05 2005 [corrected by _Bo Li_, Jun 06 2006]",
    ". [From _Ann Lee_, Aug 01 2009]",
    " [Lee]",
    " (conjectured).",
    " (see the Lee link). - _Ann Lee_",
    " (cf. A999998).",
]


def terms(line, count=6, **options):
    sequence = propp.Recurrence(line, **options)
    return list(sequence.terms(range(sequence.offset, sequence.offset + count)))


@pytest.mark.parametrize("body", BODIES)
def test_each_way_to_state_a_sequence(body):
    for ending in ENDINGS:
        assert terms(body + ending) == TERMS, ending


@given(st.sampled_from(LABELS), st.sampled_from(BODIES), st.sampled_from(ENDINGS))
def test_labels_and_credits_change_nothing(label, body, ending):
    assert terms(label + body + ending) == TERMS


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        ("a(n) = 2a(n-1) for n > 2", {"initial": [7, 7, 1]}, [7, 7, 1, 2, 4]),
        ("a(n) = 2a(n-1), n > 2. a(1) = a(2) = 1", {"initial": [7]}, [7, 1, 1, 2, 4]),
        ("a(1) = 3, a(n+1) = n*a(n)", {}, [3, 3, 6, 18]),
        ("a(0) = 1, a(n) = 2a(n-1)", {"offset": 3}, [8, 16]),
        (f"{F}, starting 1, 2", {"offset": 4}, TERMS),
        ("a(n) = 0 for n < 0, a(0) = 1, a(n) = a(n-1) + a(n-3) for n > 0", {}, [1, 1, 1, 2, 3, 4]),
        ("a(n) = a(n-1) + (n-1)*a(n-2) with a(0) = 1", {}, [1, 1, 2, 4, 10]),
        ("a(0) = 5, a(1) = 1, thereafter a(n) = 2a(n-1)", {}, [5, 1, 2, 4]),
        ("a(0) = ... = a(2) = 1, a(n) = a(n-1) + a(n-3)", {}, [1, 1, 1, 2, 3]),
        ("a(n) = 1 for n = 0, n*a(n-1) for positive n", {}, [1, 1, 2, 6]),
    ],
)
def test_conditions_and_values_are_obeyed(line, options, expected):
    assert terms(line, len(expected), **options) == expected


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (" for n > 3", "a(2), a(3) are missing"),
        (" for n <= 4", "ends the recurrence at n = 4"),
        (", a(1) = 3", "a(1) is 3 in the line, but is given as 2"),
        (", a(2) = 5, a(2) = 6", "as 5 and as 6"),
        (", a(0..2) = 1, 2", "2 values for 3 terms"),
        (", b(0) = 1", "b is another sequence"),
        (" for n even", "even or odd"),
        (" for odd n > 1", "even or odd"),
        (" for k > 1", "on k, not on n"),
        (" for n > 5 and n < 3", "does not go with"),
        (" + A999998(n)", "A999998"),
        (" = A999998(n+1)", "A999998"),
        ("; a(n) = 2*a(n-1)", "second formula"),
        *(
            (rest, "at character")
            for rest in (
                " (mod 10)",
                " mod 10",
                " (unsigned)",
                " [Unsigned]",
                " (with offset 1)",
                " except for n = 4",
                " for n prime",
                " for n != 4",
                " for n > 2*k",
                " for n > 1 + 2",
                " for n = 2, 4, ...",
                " [n > 3]",
                " + (n > 3)",
                " - Pi",
                " - N",
                " for large n",
                ". - _Ann Lee_, Jan 01 2012 [This is wrong]",
                ", 7",
                " for n == 1 (mod 3)",
                ". - _Ann Lee_ + 1",
            )
        ),
    ],
)
def test_what_could_change_the_terms_is_never_passed_over(rest, words):
    with pytest.raises(propp.ProppError, match=re.escape(words)):
        terms(F + rest, initial=[1, 2])


def test_an_error_counts_characters_in_the_whole_line():
    line = "Conjecture: a(0) = 1, a(n) = a(n-1) + prime(n)."
    with pytest.raises(propp.InputError, match=f"character {line.index('prime') + 1}:"):
        propp.Recurrence(line)


def test_a_value_before_the_offset_is_held_against_the_given_terms():
    with pytest.warns(propp.ProppWarning, match="n = 1"):
        assert terms("a(0) = 1, a(n) = 2a(n-1)", 2, initial=[3], offset=1) == [3, 6]


def test_a_line_is_read_without_its_terms():
    assert line_of(f"Conjecture: {F} for n > 4, a(0) = 1.").relation.first == 5
    assert line_of(f"{F}, a(0) = a(1) = 4").initial() == {0: 4, 1: 4}
    assert line_of(f"{F} for n < 9").last == 8


def test_pickling_keeps_the_end():
    with pytest.raises(propp.UndefinedError, match="n = 5"):
        pickle.loads(pickle.dumps(propp.Recurrence(f"{F} for n < 6", [1, 2])))[6]
