"""What the sequence kernels compute, in plain Python, and random equations to try them on."""

from fractions import Fraction

from gmpy2 import mpq
from hypothesis import strategies as st

from propp.unroll.packed import Forcing, PackedEquation, State


def at(poly, n):
    return sum(c * n**e for e, c in enumerate(poly))


def unrolled(equation, state, end):
    """The terms from the state's index up to but without ``end``."""
    terms = [Fraction(int(x.numerator), int(x.denominator)) for x in state.window]
    hs = [Fraction(int(x.numerator), int(x.denominator)) for x in state.forcing]
    for i, n in enumerate(range(state.index, end - equation.order)):
        right = sum(at(f.weight, n) * h for f, h in zip(equation.forcing, hs, strict=True))
        left = sum(at(c, n) * x for c, x in zip(equation.coefficients[:-1], terms[i:], strict=True))
        terms.append(Fraction(right - left, at(equation.coefficients[-1], n)))
        hs = [h * at(f.up, n) / at(f.down, n) for f, h in zip(equation.forcing, hs, strict=True)]
    return terms


near_words = st.builds(
    lambda sign, power, shift: sign * (2**power + shift),
    st.sampled_from([1, -1]),
    st.sampled_from([31, 32, 59, 60, 61, 62, 63, 64, 65, 127, 128, 200]),
    st.integers(-2, 2),
)
integers = st.one_of(
    st.integers(-6, 6),
    st.integers(-6, 6),
    st.sampled_from([10, 25, 30, 10**18, 3**39, 1000003**2]),
    near_words,
)
polynomials = st.lists(integers, max_size=3).map(lambda c: tuple(c) if any(c[-1:]) else ())
divisors = st.builds(
    lambda sign, poly: tuple(sign * (abs(c) or 1) for c in poly),
    st.sampled_from([1, -1]),
    st.lists(integers, min_size=1, max_size=3),
)
rationals = st.builds(lambda a, b: mpq(a, b or 1), integers, integers)
forcings = st.one_of(st.builds(Forcing, polynomials), st.builds(Forcing, polynomials, polynomials, divisors))


@st.composite
def problems(draw):
    """An equation that is regular for n >= 0, and a state."""
    order, stride = draw(st.integers(0, 3)), draw(st.sampled_from([1, 1, 1, 2, 3]))
    coefficients = [draw(polynomials) if i % stride == 0 else () for i in range(order * stride)]
    forcing = tuple(draw(st.lists(forcings, max_size=2)))
    state = State(
        draw(st.sampled_from([0, 1, 7, 2**21, 10**17])),
        tuple(draw(rationals) for _ in coefficients),
        tuple(draw(rationals) for _ in forcing),
    )
    return PackedEquation((*coefficients, draw(divisors)), forcing), state


def window_sum(weights, terms, base):
    """The sum by columns: the halves of each limb add up apart, within a word, and are carried at the end."""
    total = 0
    for place in range(max(abs(x).bit_length() for x in terms) // 59 + 1):
        limbs = [
            (w if x > 0 else -w, abs(x) // base**place % base) for w, x in zip(weights, terms, strict=True)
        ]
        low, high = sum(w * (y % 2**32) for w, y in limbs), sum(w * (y >> 32) for w, y in limbs)
        assert max(abs(low), abs(high)) < 2**63
        total += (low + (high << 32)) * base**place
    return total
