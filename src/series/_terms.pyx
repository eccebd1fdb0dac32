"""This kernel moves the terms of a series from row to row in floating point. The method is in terms.h."""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free

from _gmp cimport bind


cdef extern from "terms.h" nogil:
    ctypedef unsigned long mp_limb_t

    enum:
        POINT, RATIO, ABOVE, BELOW, TERM_NUMBERS, SUMS, SCRATCH_NUMBERS

    ctypedef struct factor:
        mp_limb_t *coefficient
        int64_t length, exponent

    ctypedef struct terms:
        long size, count
        bint rising
        unsigned char *sign
        mp_limb_t *term
        mp_limb_t *scratch

    int64_t exponent_of(const mp_limb_t *)
    void set_whole(mp_limb_t *x, bint one, long size)
    void terms_move(const terms *, const factor *, int factors)

bind()


cdef void *zeros(size_t count, size_t size) except NULL:
    cdef void *found = calloc(count + 1, size)
    if found == NULL:
        raise MemoryError
    return found


cdef int load(mp_limb_t *x, mantissa, int64_t twos, long size) except -1:
    """The size of mantissa 2^twos, cut off."""
    cdef long i
    if not mantissa:
        set_whole(x, False, size)
        return 0
    mantissa = abs(mantissa)
    cdef int64_t exponent = ((<int64_t>mantissa.bit_length() + twos + 63) >> 6) - size
    twos -= 64 * exponent
    mantissa = mantissa << twos if twos >= 0 else mantissa >> -twos
    x[0] = <uint64_t>exponent
    for i in range(size):
        x[1 + i] = mantissa & 0xffffffffffffffff
        mantissa >>= 64
    return 0


cdef object mantissa_of(const mp_limb_t *x, long size):
    cdef long i
    mantissa = 0
    for i in range(size, 0, -1):
        mantissa = mantissa << 64 | x[i]
    return mantissa


cdef class MovingTerms:
    """Each is a point, a ratio and a value, as pairs (m, e) for m 2^e. Only a point may be zero.

    Numbers have ``size`` limbs. The caller keeps the exponents far from overflowing.
    """

    cdef terms core

    def __cinit__(self, list items, long size):
        cdef long i, width = size + 1
        cdef mp_limb_t *term
        self.core.size, self.core.count = size, len(items)
        self.core.sign = <unsigned char *>zeros(len(items), 1)
        self.core.term = <mp_limb_t *>zeros(len(items) * TERM_NUMBERS * width, sizeof(mp_limb_t))
        self.core.scratch = <mp_limb_t *>zeros(SCRATCH_NUMBERS * width, sizeof(mp_limb_t))
        for i, (point, ratio, value) in enumerate(items):
            term = self.core.term + i * TERM_NUMBERS * width
            load(term + POINT * width, point[0], point[1], size)
            load(term + RATIO * width, ratio[0], ratio[1], size)
            load(term + ABOVE * width, value[0], value[1], size)
            set_whole(term + BELOW * width, True, size)
            self.core.sign[i] = (value[0] < 0) + 2 * (ratio[0] < 0)
            self.core.rising |= ratio != (1, 0)

    def __dealloc__(self):
        free(self.core.sign)
        free(self.core.term)
        free(self.core.scratch)

    def move(self, list powers):
        """Multiply by the ratios, and by powers of polynomials with positive coefficients, lowest first.

        Gives (a, b, e) for a sum of 2^e a/b: one for the terms of each sign that occurs.
        """
        cdef long i, size = self.core.size, used = 0
        cdef factor *factors = <factor *>zeros(len(powers), sizeof(factor))
        cdef mp_limb_t *numbers = NULL
        cdef mp_limb_t *above
        cdef mp_limb_t *below
        try:
            numbers = <mp_limb_t *>zeros(
                sum([len(poly) for poly, _ in powers]) * (size + 1), sizeof(mp_limb_t)
            )
            for i, (poly, exponent) in enumerate(powers):
                if not exponent or min(poly) <= 0:
                    raise ValueError("an exponent is zero, or a coefficient is not positive")
                factors[i] = factor(numbers + used, len(poly), exponent)
                for coefficient in reversed(poly):
                    load(numbers + used, int(coefficient), 0, size)
                    used += size + 1
            terms_move(&self.core, factors, len(powers))
        finally:
            free(factors)
            free(numbers)
        sums = []
        for i in range(2):
            above = self.core.scratch + (SUMS + 2 * i) * (size + 1)
            below = above + size + 1
            if above[size]:
                twos = 64 * <object>(exponent_of(above) - exponent_of(below))
                sums.append(((1 - 2 * i) * mantissa_of(above, size), mantissa_of(below, size), twos))
        return sums
