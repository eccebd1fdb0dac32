"""Exact rows of a first-order linear system; the method is in system.h."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_New
from gmpy2 cimport GMPy_MPQ_New, mpq, mpz_ptr
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc
from libc.string cimport memcpy

from _binding cimport (allocated, exchange, load_polynomials, load_vector, mpq_denref, mpq_numref,
                       polynomials, vector, vector_limbs)
from _gmp cimport bind


cdef extern from "system_rows.h" nogil:
    ctypedef struct rule:
        int *source
        polynomials weights

    ctypedef struct page:
        char *text
        bint failed

    ctypedef struct linear_system:
        rule *rules
        polynomials divisor, pieces
        vector state

    ctypedef struct unroller:
        linear_system system
        polynomials ratios
        bint spelled, tens
        page page
        long *ends
        int64_t wait, gap, left
        int rows
        mpz_ptr batch

    void primes_init()
    int unroller_init(unroller *, int width, int summed)
    void unroller_clear(unroller *)
    void unroller_fill(unroller *)

bind()
primes_init()


cdef class Unroller:
    """An iterator over ``count`` values of entry 0: the one after ``wait`` steps, then every ``gap``-th.

    Each is followed by one more row for each of the ``ratios``: the row before, times that. None is zero.
    If there is one value more than there are rules, entry 0 is the sum of entries 1 and 2.
    No divisor may vanish on the way. Rows are mpq, or with ``text`` str; ``tens`` then works in base ten.
    ``guard`` is told the bits of the longest number whenever they have doubled, and may raise.
    """

    cdef unroller core
    cdef int served
    cdef long guarded_limbs
    cdef bint running
    cdef object guard

    def __cinit__(self, rules, divisor, pieces, values, ratios, wait, gap, count, bint text, bint tens,
                  guard):
        cdef linear_system *s = &self.core.system
        cdef rule *r
        cdef int i, t, summed = len(values) - len(rules)
        load_polynomials(&self.core.ratios, [(x,) for q in ratios for x in (q.numerator, q.denominator)])
        if unroller_init(&self.core, len(values), summed):
            raise MemoryError
        for i, (sources, weights) in enumerate(rules):
            r = s.rules + summed + i
            r.source = <int *>allocated(calloc(len(sources) + 1, sizeof(int)))
            for t, source in enumerate(sources):
                r.source[t] = source
            load_polynomials(&r.weights, weights)
        load_polynomials(&s.divisor, [divisor])
        load_polynomials(&s.pieces, pieces)
        load_vector(&s.state, values)
        self.core.wait, self.core.gap, self.core.left = wait, gap, count
        self.core.spelled, self.core.tens, self.guard = text, text and tens, guard

    def __dealloc__(self):
        unroller_clear(&self.core)

    def __iter__(self):
        return self

    def __next__(self):
        cdef mpq fraction
        if self.running:
            raise ValueError("these rows are already being read")
        if self.served == self.core.rows:
            self.refill()
        cdef mpz_ptr row = self.core.batch + 2 * self.served
        self.served += 1
        if self.core.spelled:
            return self.text(self.core.ends[self.served - 1], self.core.ends[self.served])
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
                if vector_limbs(&self.core.system.state) > 2 * self.guarded_limbs:
                    self.guard(64 * vector_limbs(&self.core.system.state))
                    self.guarded_limbs = vector_limbs(&self.core.system.state)
                with nogil:
                    unroller_fill(&self.core)
                self.served = 0
        finally:
            self.running = False
        return 0
