"""The sums of a polynomial in the final counts over the paths of a weighted chain: in all, and by length."""

from collections.abc import Iterator
from itertools import count, islice
from math import comb, lcm

from flint import fmpq_mat, fmpq_mpoly, fmpq_poly
from gmpy2 import mpq, mpz

from propp.automata.chain import OTHER, Chain
from propp.automata.elimination import Resolvent
from propp.base.numbers import to_fmpq, to_mpq
from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication, splitting, words

_Powers = tuple[int, ...]  # of N and then of each count


def _divisors(monomials: list[_Powers]) -> list[_Powers]:
    """Return all monomials that divide one of these, each after its own divisors."""
    found, pending = set(monomials), list(monomials)
    while pending:
        powers = pending.pop()
        charge(CALL * len(powers))
        lower = {(*powers[:i], e - 1, *powers[i + 1 :]) for i, e in enumerate(powers) if e} - found
        found |= lower
        pending += lower
    return sorted(found)


def _shifts(monomials: list[_Powers], chain: Chain) -> dict[int, list[list[tuple[int, int]]]]:
    """Expand each monomial after a toss of each face, as pairs of a monomial's place and its coefficient."""
    place = {powers: i for i, powers in enumerate(monomials)}

    def shifted(powers: _Powers, face: int) -> Iterator[tuple[int, int]]:
        lower, own = list(powers), 0 if face == OTHER else powers[face + 1]
        charge(CALL * (powers[0] + 1) * (own + 1))
        for i in range(powers[0] + 1):
            for j in range(own + 1):
                lower[face + 1] = j
                lower[0] = i
                yield place[tuple(lower)], comb(powers[0], i) * comb(own, j)

    faces = {move.face for moves in chain.moves for move in moves}
    return {face: [list(shifted(powers, face)) for powers in monomials] for face in faces}


def _coefficients(poly: fmpq_mpoly) -> dict[_Powers, mpq]:
    return {tuple(map(int, powers)): to_mpq(c) for powers, c in poly.terms()}


def total(chain: Chain, poly: fmpq_mpoly) -> mpq:
    """Return the sum over all paths, which must converge absolutely.

    The sums of a monomial from each state solve a linear system, with those of its divisors on the right.
    """
    coefficients = _coefficients(poly)
    monomials = _divisors(list(coefficients))
    shifts, resolvent = _shifts(monomials, chain), Resolvent(chain)
    sums: list[list[mpq]] = []
    for i in range(len(monomials)):
        bits = sums[-1][0].denominator.bit_length() if sums else 0
        charge(sum(len(shifts[x.face][i]) for moves in chain.moves for x in moves) * (CALL + splitting(bits)))
        right = [mpq(0)] * len(chain.moves)
        for state, moves in enumerate(chain.moves):
            for face, weight, target in moves:
                if target >= 0:
                    right[state] += weight * sum(c * sums[j][target] for j, c in shifts[face][i] if j != i)
                else:
                    right[state] += weight * sum(c for j, c in shifts[face][i] if j == 0)
        sums.append(resolvent.times(right))
    return sum((coefficients.get(x, 0) * row[0] for x, row in zip(monomials, sums, strict=True)), mpq(0))


def in_integers(chain: Chain) -> tuple[mpz, list[list[tuple[int, mpz, int]]]]:
    """Return the common denominator of the weights, and the moves with their weights multiplied by it."""
    scale = mpz(lcm(*{int(move.weight.denominator) for moves in chain.moves for move in moves}))
    return scale, [[(f, (w * scale).numerator, to) for f, w, to in moves] for moves in chain.moves]


def by_length(chain: Chain, poly: fmpq_mpoly) -> Iterator[mpq]:
    """Yield the sum over the paths of length 0, 1, 2 and so on, as long as there are any."""
    coefficients = _coefficients(poly)
    monomials = _divisors([(0, *powers[1:]) for powers in coefficients])
    wanted = [(c, powers[0], monomials.index((0, *powers[1:]))) for powers, c in coefficients.items()]
    shifts, (scale, moves) = _shifts(monomials, chain), in_integers(chain)
    products = max(map(len, moves)) * max(sum(map(len, rows)) for rows in shifts.values())
    nothing = [mpz(0)] * len(monomials)
    live, ended = {0: [mpz(1), *nothing[1:]]}, nothing
    for n in count():
        yield sum((c * n**e * ended[i] for c, e, i in wanted), mpq(0)) / scale**n
        if not live:
            return
        bits = n * scale.bit_length()
        charge(len(live) * products * (CALL + multiplication(bits, scale.bit_length())) + splitting(bits))
        before, live = live, {}
        for state, sums in before.items():
            for face, weight, target in moves[state]:
                after = live.setdefault(max(target, -1), nothing.copy())
                for i, row in enumerate(shifts[face]):
                    after[i] += weight * sum(c * sums[j] for j, c in row)
        ended = live.pop(-1, nothing)


def _determinant(chain: Chain, component: list[int]) -> fmpq_poly:
    """Return det(I - z Q) for the moves within a component."""
    size, place = len(component), {state: i for i, state in enumerate(component)}
    bits = max(move.weight.denominator.bit_length() for state in component for move in chain.moves[state])
    charge(5 * CALL + size**3 * words(size * (bits + 1)))
    matrix = fmpq_mat(size, size)
    for state in component:
        for _, weight, target in chain.moves[state]:
            if target in place:
                matrix[place[state], place[target]] += to_fmpq(weight)
    return fmpq_poly(matrix.charpoly().coeffs()[::-1])


def _denominator(chain: Chain) -> tuple[fmpq_poly, int]:
    """Return a denominator of the paths' generating function, and a bound on the degree of its numerator.

    It is the least common multiple, over the routes through the components, of their determinants' product.
    """
    known: dict[int, tuple[fmpq_poly, int]] = {}  # each with the most by which the numerator is longer
    for component in chain.components():
        bottom, excess = fmpq_poly([1]), 0
        for target in {move.target for state in component for move in chain.moves[state]} & known.keys():
            other, longer = known[target]
            charge(3 * CALL + splitting(other.length() * other.numer().height_bits()))
            bottom, excess = bottom * (other // bottom.gcd(other)), max(excess, longer)
        own = _determinant(chain, component)
        bottom *= own / bottom[0]
        known |= dict.fromkeys(component, (bottom, excess + len(component) - own.degree()))
    bottom, excess = known[0]
    return bottom, bottom.degree() + excess


def generating_function(chain: Chain, poly: fmpq_mpoly) -> tuple[fmpq_poly, fmpq_poly]:
    """Return the numerator and denominator, in lowest terms, of the series in z of the sums ``by_length``.

    A polynomial of degree d takes d derivatives, so it multiplies the degrees above and below by d + 1.
    """
    order = int(poly.total_degree()) + 1
    determinant, degree = _denominator(chain)
    length = degree * order + 1
    series = fmpq_poly([to_fmpq(x) for x in islice(by_length(chain, poly), length)])
    charge(order * determinant.degree() * multiplication(length * series.numer().height_bits()))
    bottom = determinant**order
    top = (series * bottom).truncate(length)
    common = top.gcd(bottom)
    return top // common, bottom // common
