# Both exact kernels hand their rows to Python through this iterator.

from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_New
from gmpy2 cimport GMPy_MPQ_New, GMPy_MPZ_New, mpq, mpz, mpz_ptr
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from _binding cimport exchange, is_one, mpq_denref, mpq_numref, vector, vector_limbs
from _gmp cimport bind


cdef extern from "batch.h" nogil:
    ctypedef struct page:
        char *text
        bint failed

    ctypedef struct batch:
        int64_t wait, gap, left
        int rows
        mpz_ptr entry
        bint prefer_decimal, as_text
        page page
        long *ends

cdef extern from "primes.h" nogil:
    void primes_init()

bind()
primes_init()


cdef class _Rows:
    """This iterator serves the rows of a kernel, and has the kernel fill its batch whenever that is used up.

    ``guard`` is told the bits of the longest number whenever they have doubled, and may raise.
    """

    cdef batch *batch
    cdef vector *state
    cdef int served
    cdef long guarded_limbs
    cdef bint integers, running
    cdef object guard

    cdef void fill(self) noexcept nogil:
        """Each kernel overrides this, to make its next batch."""

    def __iter__(self):
        return self

    def __next__(self):
        cdef mpz whole
        cdef mpq fraction
        if self.running:
            raise ValueError("these rows are already being read")
        if self.served == self.batch.rows:
            self.refill()
        cdef mpz_ptr row = self.batch.entry + 2 * self.served
        self.served += 1
        if self.batch.as_text:
            return self.text(self.batch.ends[self.served - 1], self.batch.ends[self.served])
        if self.integers and is_one(row + 1):
            whole = GMPy_MPZ_New(NULL)
            exchange(whole.z, row)
            return whole
        fraction = GMPy_MPQ_New(NULL)
        exchange(mpq_numref(fraction.q), row)
        exchange(mpq_denref(fraction.q), row + 1)
        return fraction

    cdef str text(self, long start, long end):
        if self.batch.page.failed:
            raise MemoryError
        cdef str made = PyUnicode_New(end - start, 127)
        memcpy(PyUnicode_DATA(made), self.batch.page.text + start, end - start)
        return made

    cdef int refill(self) except -1:
        self.running = True
        try:
            while self.served == self.batch.rows:
                if self.batch.left == 0:
                    raise StopIteration
                PyErr_CheckSignals()
                if vector_limbs(self.state) > 2 * self.guarded_limbs:
                    self.guard(64 * vector_limbs(self.state))
                    self.guarded_limbs = vector_limbs(self.state)
                with nogil:
                    self.fill()
                self.served = 0
        finally:
            self.running = False
        return 0
