from fractions import Fraction as F
from math import pi

import mpmath
import pytest
from flint import fmpq, fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.base.balls import arb, precision
from propp.errors import Declined
from propp.lattice.fair import tableaux
from propp.plan.planner import using
from propp.series.adjoint_continuation import AdjointContinuation

X = fmpz_poly([0, 1])


def motzkin_mean(kernel):
    """Pr(N > n) is the n-th moment of x = (1 + 2 cos a)/3, so the mean of z^N is one of z (1-x)/(1-x z)."""

    def integrand(a):
        return 2 / mpmath.pi * mpmath.sin(a) ** 2 * kernel(4 * mpmath.sin(a / 2) ** 2 / 3)

    return mpmath.quad(integrand, [0, *(mpmath.pi / 4**j for j in range(24, -1, -1))])


@pytest.mark.parametrize(("sign", "c"), [(1, 10**5), (1, 10**12), (-1, 10**9)])
def test_a_base_near_one_agrees_with_the_integral(sign, c):
    with mpmath.workdps(50):
        z = sign * (1 - mpmath.mpf(1) / c)
        expected = motzkin_mean(lambda gap: z * gap / (1 - z + z * gap))
        found = propp.Die(3).mean(f"({sign}*(1-1/{c}))^N").decimal(35)
        assert abs(mpmath.mpf(found) / expected - 1) < 1e-34


@pytest.mark.parametrize("c", [10**9, 10**15])
def test_a_vast_shift_agrees_with_its_asymptotic_series(c):
    """Pr(N = n) is nearly ``9/4 sqrt(3/pi) n^(-5/2)``, and the mean of N is 3."""
    found = 3 - c * (1 - c * F(propp.Die(3).mean(f"1/(N+{c})").decimal(55)))
    assert abs(found / (9 / 4 * (3 * pi / c) ** 0.5) - 1) < 5 / c**0.5


@pytest.mark.parametrize(("faces", "lead"), [(3, 3), (5, 1), (6, 1)])
def test_vast_shifts_obey_an_identity(faces, lead):
    die, c = propp.Die(faces, lead=lead), 10**9
    mean, one, other = (F(die.mean(s).decimal(25)) for s in ("N", f"N/(N+{c})", f"N^2/(N+{c})"))
    assert abs((c * one + other) / mean - 1) < 1e-24


@given(
    st.integers(3, 6),
    st.sampled_from([1, -1, fmpq(999, 1000)]),
    st.sampled_from([X**0, X + 7, 2 * X - 1201]),
    st.sampled_from([X + 5000, (X + 900) ** 2, X**2 + 10**6]),
    st.sampled_from([5, 30, 70]),
    st.sampled_from([0, 1000]),
)
@settings(max_examples=25)
def test_a_continuation_encloses_the_direct_sum_however_rough_its_fit(faces, z, top, bottom, bits, nudge):
    """Any form will do at the far end. One that has been carried is smooth, and leaves a narrow ball."""
    z, recurrence = fmpq(z), tableaux.recurrence(faces)
    a, b = top(X + 1) * bottom * z.p, bottom(X + 1) * top * z.q
    outer = AdjointContinuation(a, b, recurrence, 1500, 2000)
    inner = AdjointContinuation(a, b, recurrence, 300, outer.near)
    near, far, order = inner.near, inner.far, recurrence.order
    moments = tableaux.survivals(faces, far + order)
    with precision(300):
        terms = [arb(z) ** n * top(n) / bottom(n) for n in range(far + 1)]
        known = [x.mid() + nudge for x in outer.carried([arb(0)] * order, 100)]
        found, rest = (
            terms[n] * sum(x * moments[n + i] for i, x in enumerate(form))
            for n, form in ((near, inner.carried(known, bits)), (far, known))
        )
        assert found.is_finite()
        assert found.contains(rest + sum(terms[n] * moments[n] for n in range(near, far)))


@pytest.mark.parametrize("statistic", ["1/(N+3000)", "(-1)^N*N/(N+3000)", "N/(N^2+10^7)", "(999/1000)^N"])
@pytest.mark.parametrize("faces", [3, 6])
def test_continuation_and_telescoping_agree(faces, statistic):
    with using("series", "telescoping"):
        expected = propp.Die(faces).mean(statistic).decimal(25)
    with using("series", "adjoint continuation"):
        assert propp.Die(faces).mean(statistic).decimal(25) == expected


@pytest.mark.parametrize("statistic", ["1/(N^2+10^7)/N!", "1/(N+5)^60"])
def test_a_cut_and_telescoping_agree(statistic):
    found = set()
    for name in "cut", "telescoping":
        with using("series", name):
            found.add(propp.Die(3).mean(statistic).decimal(25))
    assert len(found) == 1


def test_a_pole_beside_the_way_bars_a_continuation():
    a, b = 2 * X - 10**6 - 1, 2 * X - 10**6 + 1
    with pytest.raises(Declined, match="beside the positive axis"):
        AdjointContinuation(a, b, tableaux.recurrence(3), 300, 10**8)


@pytest.mark.parametrize(("faces", "power"), [(5, 2), (7, 2), (7, 4), (12, 3)])
def test_an_error_at_the_far_end_only_widens_the_form(faces, power):
    """A product of wide balls can hold 0 though none of them does, and must not turn an error negative."""
    recurrence = tableaux.recurrence(faces)
    bridge = AdjointContinuation((X + 10) ** power, (X + 11) ** power, recurrence, 9000, 10**4)
    zeros = [arb(0)] * (recurrence.order - 1)
    with precision(200):
        least = bridge.carried([arb(0), *zeros], 5)[0].rad()
        assert least.is_finite()
        assert bridge.carried([arb(0, least / 4), *zeros], 5)[0].rad() > least
