"""This kernel multiplies a recurrence's steps, as in matrix_product.h. All long work releases the GIL."""

from gmpy2 cimport GMPy_MPQ_New, mpq, mpz_ptr
from libc.stdint cimport int64_t

from _binding cimport (bits, load_polynomials, load_vector, mpq_denref, mpq_numref, polynomials,
                       polynomials_clear, vector, vector_clear, vector_init, vector_limbs)
from _gmp cimport bind


cdef extern from "matrix_product.h" nogil:
    ctypedef struct transition:
        int order, width
        polynomials step
        int stop

    int block_build(const transition *, vector *block, int64_t low, int64_t high)
    int block_square(const transition *, vector *block, const vector *half)
    int block_apply(const transition *, const vector *block, vector *)
    int walk(const transition *, vector *, int64_t low, int64_t high)
    void entry_fraction(const vector *, int i, mpz_ptr top, mpz_ptr bottom)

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
    """The product of steps ``low`` to ``high - 1``; or the square of ``half``, if that is given."""

    cdef vector matrix

    def __cinit__(self, Transition steps not None, int64_t low=0, int64_t high=0, Block half=None):
        with nogil:
            if half is None:
                succeed(block_build(&steps.core, &self.matrix, low, high))
            else:
                succeed(block_square(&steps.core, &self.matrix, &half.matrix))

    def __dealloc__(self):
        vector_clear(&self.matrix)

    @property
    def bits(self):
        """About the size of the longest entry."""
        return 64 * vector_limbs(&self.matrix)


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
