"""This kernel multiplies a recurrence's steps, as in matrix_product.h and prime_exponents.h.

All long work releases the GIL.
"""

from gmpy2 cimport GMPy_MPQ_New, GMPy_MPZ_New, mpq, mpz, mpz_ptr
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc

from _binding cimport (allocated, bits, is_one, load_integer, load_polynomials, load_vector, mp_set,
                       mpq_denref, mpq_numref, polynomials, polynomials_clear, vector, vector_clear,
                       vector_init)
from _gmp cimport bind


cdef extern from "matrix_product.h" nogil:
    ctypedef struct transition:
        int order, width
        polynomials step
        int stop

    int block_build(const transition *, vector *block, int64_t low, int64_t high)
    int block_apply(const transition *, const vector *block, vector *)
    int walk(const transition *, vector *, int64_t low, int64_t high)
    void entry_fraction(const vector *, int i, mpz_ptr top, mpz_ptr bottom)

cdef extern from "prime_exponents.h" nogil:
    ctypedef struct progression:
        int64_t first, last, stride, power

    ctypedef struct factored:
        mpz_ptr base
        double bits

    ctypedef struct quotient:
        int count
        progression *item
        int64_t steps
        factored side[2]
        int stop

    void mp_init "mp.init"(mpz_ptr)
    void quotient_clear(quotient *)
    int quotient_factor(quotient *, int64_t limit)
    void quotient_side(const quotient *, int which, mpz_ptr out)

bind()


cdef int succeed(int status) except -1 nogil:
    if status:
        with gil:
            raise MemoryError
    return 0


cdef class Transition:
    """The matrix of one step, as polynomials in the step's number. Its divisor may not vanish where used."""

    cdef transition core

    def __cinit__(self, int order, int width, step):
        self.core.order, self.core.width = order, width
        load_polynomials(&self.core.step, step)

    def __dealloc__(self):
        polynomials_clear(&self.core.step)

    def stop(self):
        """Make all work on this transition end soon, with meaningless results."""
        self.core.stop = True


cdef class Block:
    """The product of steps ``low`` to ``high - 1``."""

    cdef vector matrix

    def __cinit__(self, Transition steps not None, int64_t low, int64_t high):
        with nogil:
            succeed(block_build(&steps.core, &self.matrix, low, high))

    def __dealloc__(self):
        vector_clear(&self.matrix)


cdef class StateVector:
    """A window and its forcing values on their way. One thread at a time may change it."""

    cdef Transition steps
    cdef vector state

    def __cinit__(self, Transition steps not None, values):
        self.steps = steps
        succeed(vector_init(&self.state, steps.core.width))
        load_vector(&self.state, values)

    def __dealloc__(self):
        vector_clear(&self.state)

    def walk(self, int64_t low, int64_t high):
        """Take steps ``low`` to ``high - 1``, one by one."""
        with nogil:
            succeed(walk(&self.steps.core, &self.state, low, high))

    def apply(self, Block block not None):
        """Take the steps of a block of the same transition."""
        with nogil:
            succeed(block_apply(&self.steps.core, &block.matrix, &self.state))

    @property
    def bits(self):
        """The size of the longest number."""
        cdef int i
        return max([bits(self.state.entry + i) for i in range(self.state.width + 1)])

    def value(self, int i):
        """Entry ``i`` in lowest terms."""
        if not 0 <= i < self.state.width:
            raise IndexError(i)
        cdef mpq value = GMPy_MPQ_New(NULL)
        with nogil:
            entry_fraction(&self.state, i, mpq_numref(value.q), mpq_denref(value.q))
        return value


cdef class FactoredQuotient:
    """A positive ``base`` to the power ``steps``, times progressions, each (first, last, stride, power)."""

    cdef quotient core

    def __cinit__(self, progressions, mpq base not None, int64_t steps):
        cdef int i
        for i in range(2):
            mp_init(self.core.side[i].base)
        load_integer(self.core.side[0].base, base.numerator)
        load_integer(self.core.side[1].base, base.denominator)
        self.core.count, self.core.steps = len(progressions), steps
        self.core.item = <progression *>allocated(calloc(self.core.count + 1, sizeof(progression)))
        for i, (first, last, stride, power) in enumerate(progressions):
            self.core.item[i] = progression(first, last, stride, power)

    def __dealloc__(self):
        quotient_clear(&self.core)

    def stop(self):
        """Make all work on this quotient end soon, with meaningless results."""
        self.core.stop = True

    def factor(self, int64_t largest):
        """Find the exponents, given the largest member of a progression. Return the bits of both sides."""
        cdef double total = 0
        cdef int i
        with nogil:
            succeed(quotient_factor(&self.core, largest))
        for i in range(2):
            total += self.core.side[i].bits
            if not is_one(self.core.side[i].base):
                total += <double>self.core.steps * bits(self.core.side[i].base)
        return total

    def side(self, bint lower):
        """Multiply out the numerator or the denominator, after ``factor``. They are coprime."""
        cdef mpz value = GMPy_MPZ_New(NULL)
        with nogil:
            quotient_side(&self.core, lower, value.z)
        return value


def coprime_fraction(mpz top not None, mpz bottom not None):
    """Return a fraction that is known to be in lowest terms, with no gcd. ``bottom`` must be positive."""
    cdef mpq value = GMPy_MPQ_New(NULL)
    mp_set(mpq_numref(value.q), top.z)
    mp_set(mpq_denref(value.q), bottom.z)
    return value
