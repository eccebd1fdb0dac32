"""The bounds on a block of terms, against mpmath."""

import mpmath
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.base.balls import precision
from propp.hyperterm.gamma_product import Product
from propp.series.quadrature.discrete_gauss import RADIUS
from propp.series.quadrature.term import SeriesTerm
from propp.series.quadrature.term_bounds import TermBounds

SIZES = st.sampled_from([1, 7, 300, 10**5, 10**9])


@st.composite
def products(draw):
    """A coin's law at or near the fair coin, times powers of polynomials."""
    lead, root, square = draw(SIZES), draw(SIZES), draw(SIZES)
    power = draw(st.sampled_from([1, 3, 1000]))
    polys = [
        (fmpq_poly([-root - fmpq(1, 2), 1]), power),
        (fmpq_poly([lead, 2]), -power),
        (fmpq_poly([square, 0, 1]), -draw(st.integers(0, 2))),
    ]
    base = draw(st.sampled_from([fmpq(1, 4), fmpq(249, 1000), fmpq(3, 16)]))
    gammas = (2, fmpq(lead), 1), (1, fmpq(1), -1), (1, fmpq(lead + 1), -1), (0, fmpq(5, 2), 1)
    return Product(bases=((base, 1),), gammas=gammas, polys=tuple(polys))


def number(x):
    return mpmath.mpf(int(x.p)) / int(x.q)


def log_size(term, k):
    total = sum(e * k * mpmath.log(number(c)) for c, e in term.bases)
    total += sum(e * mpmath.loggamma(a * k + number(b)) for a, b, e in term.gammas)
    for poly, e in term.polys:
        total += e * mpmath.log(sum(number(c) * k**i for i, c in enumerate(poly.coeffs())))
    return mpmath.re(total)


def upper(x):
    return number(x.upper().fmpq())


@settings(max_examples=25)
@given(products(), st.integers(3, 8))
def test_no_term_passes_its_bound(term, place):
    outline, bounded = TermBounds(SeriesTerm(term)), 0
    with precision(300), mpmath.workprec(200):
        for width in (2**bits for bits in range(1, 70, 4)):
            low, high = place * width, (place + 1) * width
            if (most := outline.most(low, high)) is not None:
                highest = max(log_size(term, low + width * i // 8) for i in range(9))
                assert highest <= upper((most / width).log()) < highest + 1
            if bound := outline.bound(low, high):
                centre, radius = number(fmpq(low + high - 1, 2)), number(RADIUS) * width
                circle = (centre + radius * mpmath.expjpi(mpmath.mpf(i) / 6) for i in range(7))
                assert max(log_size(term, k) for k in circle) <= upper(bound.centre + bound.around)
                bounded += 1
    assert bounded or place < 6
