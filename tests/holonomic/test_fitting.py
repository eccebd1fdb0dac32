from random import Random

import pytest
from flint import nmod_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import InputError
from propp.poly import _basis
from propp.poly.fitting import RankProfile

PRIMES = st.sampled_from([2, 7, 101, 2**31 - 1])


def twin(vectors, degrees, points, bound, prime):
    """Return the degrees of the pivots, from the residuals of each vector. A series has no points."""
    pivots = []
    for i in range(len(vectors[0])):
        missing = [k for k, vector in enumerate(vectors) if vector[i] and degrees[k] <= bound]
        pivots.append(min((degrees[k] for k in missing), default=bound + 1))
        if missing:
            pivot = vectors[least := min(missing, key=degrees.__getitem__)]
            for k in missing:
                vectors[k] = [
                    (x * pivot[i] - y * vectors[k][i]) % prime for x, y in zip(vectors[k], pivot, strict=True)
                ]
            raised = points and [y * (x - points[i]) % prime for x, y in zip(points, pivot, strict=True)]
            vectors[least], degrees[least] = raised or [0, *pivot[:-1]], degrees[least] + 1
    return pivots


def some_terms(seed, count, prime):
    random = Random(seed)
    period, zeros = random.choice([3, 7, count]), random.choice([0, 0.7])
    return ([random.randrange(prime) * (random.random() >= zeros) for _ in range(period)] * count)[:count]


def matrix(terms, rows, order, degree):
    return [[terms[m + j] * m**e for j in range(order + 1) for e in range(degree + 1)] for m in rows]


@pytest.fixture(params=[1, 4], scope="module")
def _lanes(request):
    _basis.limit_simd(request.param)
    yield
    _basis.limit_simd(8)


@pytest.mark.usefixtures("_lanes")
@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(6, 40), st.integers(0, 5), st.integers(0, 8), PRIMES)
def test_the_kernel_is_its_twin(seed, count, size, bound, prime):
    terms = some_terms(seed, count, prime)
    rows = sorted(Random(seed).sample(range(count - size), (count - size + 1) // 2))
    pivots, vectors = _basis.interpolants(terms, [(m, m) for m in rows], size, bound, prime, solve=True)
    shifts = [[terms[m + j] for m in rows] for j in range(size + 1)]
    assert pivots == twin(shifts, [0] * (size + 1), rows, bound, prime)
    for vector in vectors:
        assert any(vector)
        for row in matrix(terms, rows, size, bound):
            assert sum(x * y for x, y in zip(row, vector, strict=True)) % prime == 0
    series = [[x * n**e % prime for n, x in enumerate(terms)] for e in range(size + 1)]
    expected = twin([[1] + [0] * (count - 1), *series], [1] + [0] * (size + 1), None, bound, prime)
    assert _basis.approximants(terms, size, bound, prime) == expected


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(12, 40), st.integers(0, 4), st.integers(0, 3), PRIMES)
def test_one_basis_has_the_rank_of_every_shape(seed, count, fixed, skip, prime):
    terms = some_terms(seed, count, prime)

    def rank(order, degree):
        return nmod_mat(matrix(terms, range(skip, count - order), order, degree), prime).rank()

    by_order = RankProfile.of_order(terms, fixed, 7, prime, 3)
    by_degree = RankProfile.of_degree(terms, fixed, 7, prime, 3)
    for size in range(8):
        assert by_order.rank(size, skip) == rank(fixed, size)
        assert by_degree.rank(size, skip) == rank(size, fixed)


@pytest.mark.parametrize(
    ("rows", "order", "bound", "prime"),
    [([(0, 2)], 1, 0, 7), ([(0, -1)], 1, 0, 7), ([], -1, 0, 7), ([], 1, -1, 7), ([], 1, 0, 2**31 + 11)],
)
def test_the_kernel_refuses_what_it_cannot_hold(rows, order, bound, prime):
    with pytest.raises(InputError):
        _basis.interpolants([1, 2, 3], rows, order, bound, prime)
