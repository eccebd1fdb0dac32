"""Exact rows in lowest terms; the method is in stepper.h."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_New
from gmpy2 cimport GMPy_MPQ_New, GMPy_MPZ_New, mpq, mpz, mpz_ptr
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc
from libc.string cimport memcpy

from _binding cimport (allocated, exchange, is_one, load_polynomials, load_vector, mpq_denref,
                       mpq_numref, polynomials, vector, vector_limbs)
from _gmp cimport bind


cdef extern from "stepper.h" nogil:
    ctypedef struct move:
        int target
        int *source
        polynomials weights
        polynomials pieces

    ctypedef struct page:
        char *text
        bint failed

    ctypedef struct stepper:
        bint spelled, tens
        page page
        long *ends
        move *moves
        int64_t wait, gap, left
        vector state
        int rows
        mpz_ptr batch

    int simd_limit
    void primes_init()
    int stepper_init(stepper *, int order, int width, int move_count)
    void stepper_clear(stepper *)
    void stepper_fill(stepper *)

bind()
primes_init()

DECIMAL_PASSES = 32  # for each row; with more, converting it outright is quicker


def limit_vectors(int lanes):
    """For tests: use no vectors of more than so many words."""
    global simd_limit
    simd_limit = lanes


cdef class Stepper:
    """An iterator over ``count`` terms: the one that step number ``wait`` makes, then every ``gap``-th.

    ``values`` are the window and the forcing values. No divisor of ``moves`` may vanish on the way.
    Terms are mpq or str, if that is the ``kind``; with any other they are mpz where whole, else mpq.
    ``guard`` is told the bits of the longest number whenever they have doubled, and may raise.
    """

    cdef stepper core
    cdef int served
    cdef long guarded_limbs
    cdef bint integers, running
    cdef object guard

    def __cinit__(self, int order, moves, values, wait, gap, count, kind, guard):
        cdef bint text = kind is str
        cdef move *m
        cdef int i, t
        if stepper_init(&self.core, order, len(values), len(moves)):
            raise MemoryError
        for i, (target, sources, weights, pieces) in enumerate(moves):
            m = self.core.moves + i
            m.target = target
            m.source = <int *>allocated(calloc(len(sources) + 1, sizeof(int)))
            for t, source in enumerate(sources):
                m.source[t] = source
            load_polynomials(&m.weights, weights)
            load_polynomials(&m.pieces, pieces)
        load_vector(&self.core.state, values)
        self.core.spelled, self.core.tens = text, text and gap * len(values) <= DECIMAL_PASSES
        self.core.wait, self.core.gap, self.core.left = wait, gap, count
        self.integers, self.guard = kind is not mpq, guard

    def __dealloc__(self):
        stepper_clear(&self.core)

    def __iter__(self):
        return self

    def __next__(self):
        cdef mpz whole
        cdef mpq fraction
        if self.running:
            raise ValueError("these rows are already being read")
        if self.served == self.core.rows:
            self.refill()
        cdef mpz_ptr row = self.core.batch + 2 * self.served
        self.served += 1
        if self.core.spelled:
            return self.text(self.core.ends[self.served - 1], self.core.ends[self.served])
        if self.integers and is_one(row + 1):
            whole = GMPy_MPZ_New(NULL)
            exchange(whole.z, row)
            return whole
        fraction = GMPy_MPQ_New(NULL)
        exchange(mpq_numref(fraction.q), row)
        exchange(mpq_denref(fraction.q), row + 1)
        return fraction

    cdef str text(self, long start, long end):
        if self.core.page.failed:
            raise MemoryError
        cdef str made = PyUnicode_New(end - start, 127)
        memcpy(PyUnicode_DATA(made), self.core.page.text + start, end - start)
        return made

    cdef int refill(self) except -1:
        self.running = True
        try:
            while self.served == self.core.rows:
                if self.core.left == 0:
                    raise StopIteration
                PyErr_CheckSignals()
                if vector_limbs(&self.core.state) > 2 * self.guarded_limbs:
                    self.guard(64 * vector_limbs(&self.core.state))
                    self.guarded_limbs = vector_limbs(&self.core.state)
                with nogil:
                    stepper_fill(&self.core)
                self.served = 0
        finally:
            self.running = False
        return 0
