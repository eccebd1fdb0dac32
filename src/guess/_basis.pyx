"""The kernel that finds reduced bases of interpolants and of approximants, modulo a prime below 2^31."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from propp.errors import InputError


cdef extern from "basis.h" nogil:
    ctypedef struct Basis:
        uint32_t prime, bound
        size_t size, conditions
        uint32_t *degrees
        uint32_t *residuals
        uint32_t *coefficients
        uint32_t *points
        uint32_t *quotients

    int simd_limit
    uint32_t shoup_quotient(uint32_t factor, uint32_t prime)
    uint32_t *coefficients_of(const Basis *, size_t vector)
    uint32_t impose(Basis *, size_t condition)


def limit_simd(int lanes):
    """Use vectors of at most so many words. Tests call this."""
    global simd_limit
    simd_limit = lanes


cdef uint32_t *zeros(size_t rows, size_t columns) except NULL:
    cdef uint32_t *block = <uint32_t *>calloc(rows or 1, (columns or 1) * sizeof(uint32_t))
    if not block:
        raise MemoryError
    return block


cdef class Reduction:
    """A reduction owns a basis, and the residues of the terms that its conditions are made from."""

    cdef Basis basis
    cdef uint32_t *terms

    def __cinit__(self, terms, int size, size_t conditions, int bound, uint32_t prime):
        cdef size_t i
        if size < 1 or bound < 0 or not 1 < prime < 2**31:
            raise InputError("a basis needs a vector, a bound of 0 or more, and a prime below 2^31")
        self.basis.prime, self.basis.bound = prime, bound
        self.basis.size, self.basis.conditions = size, conditions
        self.basis.degrees = zeros(1, size)
        self.basis.residuals = zeros(size, conditions)
        self.terms = zeros(1, len(terms))
        for i in range(<size_t>len(terms)):
            self.terms[i] = <uint32_t>terms[i] % prime

    def __dealloc__(self):
        free(self.terms)
        free(self.basis.degrees)
        free(self.basis.residuals)
        free(self.basis.coefficients)
        free(self.basis.points)
        free(self.basis.quotients)

    cdef list run(self):
        cdef size_t i
        cdef uint32_t degree
        pivots = []
        for i in range(self.basis.conditions):
            with nogil:
                degree = impose(&self.basis, i)
            pivots.append(degree)
            PyErr_CheckSignals()
        return pivots


def interpolants(terms, rows, int order, int bound, uint32_t prime, bint solve=False):
    """Impose ``sum(c_j(point) terms[start + j]) = 0`` on c_0, ..., c_order, for each row (point, start).

    The result has the degree of each row's pivot, which passes the bound if the row has none. With ``solve``
    it also has the vectors that stay within the bound: the coefficients of each c_j in turn, from degree 0.
    """
    cdef Reduction reduction = Reduction(terms, order + 1, len(rows), bound, prime)
    cdef Basis *basis = &reduction.basis
    cdef size_t i, j, e, start, size = basis.size, count = basis.conditions, length = basis.bound + 1
    basis.points = zeros(1, count)
    basis.quotients = zeros(1, count)
    for i in range(count):
        point, first = rows[i]
        if not 0 <= first < len(terms) - order:
            raise InputError("a row reaches past the terms")
        start, basis.points[i] = first, point % prime
        basis.quotients[i] = shoup_quotient(basis.points[i], prime)
        for j in range(size):
            basis.residuals[j * count + i] = reduction.terms[start + j]
    if solve:
        basis.coefficients = zeros(size * size, length)
        for j in range(size):
            coefficients_of(basis, j)[j] = 1
    pivots, vectors = reduction.run(), []
    for i in range(size):
        if solve and basis.degrees[i] <= basis.bound:
            vector = []
            for j in range(size):
                for e in range(length):
                    vector.append(coefficients_of(basis, i)[e * size + j])
            vectors.append(vector)
    return pivots, vectors


def approximants(terms, int degree, int bound, uint32_t prime):
    """Impose ``sum(q_e F_e) + q = 0`` on each power of x in turn, and return the degrees of the pivots.

    F_e is the series ``sum(n^e terms[n] x^n)``, for e up to ``degree``. The degree of q counts as one more.
    """
    cdef Reduction reduction = Reduction(terms, degree + 2, len(terms), bound, prime)
    cdef Basis *basis = &reduction.basis
    cdef size_t n, e, count = basis.conditions
    cdef uint64_t term
    with nogil:
        for n in range(count):
            term = reduction.terms[n]
            for e in range(1, basis.size):
                basis.residuals[e * count + n] = term
                term = term * n % prime
    basis.degrees[0] = basis.residuals[0] = 1
    return reduction.run()
