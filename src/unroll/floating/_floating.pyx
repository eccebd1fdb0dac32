"""This kernel gives certified decimals of a recurrence's terms. The method is in floating.h."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DecodeASCII
from gmpy2 cimport GMPy_MPZ_New, mpz, mpz_ptr
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from _binding cimport allocated, load_integer, load_polynomials, mp_set, polynomials
from _gmp cimport bind


cdef extern from "run.h" nogil:
    enum:
        TEXT_ROOM, RUN_WORK

    ctypedef struct floating:
        int order
        bint steady
        polynomials weights
        mpz_ptr mantissa
        int64_t exponent, scale
        double *error
        double *limit

    ctypedef struct run:
        int count
        floating *window
        int64_t n

    int floating_init(floating *, int order)
    void floating_widen(floating *, int64_t e)
    int64_t floating_error(const floating *, int i)
    int run_init(run *, int count, int64_t precision, int64_t digits)
    void run_clear(run *)
    bint run_seek(run *, int64_t position, int64_t *work)
    long run_print(run *, int64_t position, int64_t gap, long most, char *text, long room, long *length)
    long run_round(run *, int64_t position, int64_t gap, long most, double *out)

bind()

cdef long BATCH_CHARACTERS = 1 << 16


cdef class FloatingRun:
    """A solution in floating point, from term 0 on. One thread at a time may use it.

    Each of ``windows`` is (weights, basis, seed): first the terms', then each forcing value's. No divisor
    may vanish on the way, and terms are asked for in ascending order.
    """

    cdef run core
    cdef long room, capacity
    cdef char *text
    cdef long *length

    def __cinit__(self, windows, int64_t precision, int64_t digits):
        cdef floating *w
        cdef int i, k
        if run_init(&self.core, len(windows), precision, digits):
            raise MemoryError
        self.room = digits + TEXT_ROOM
        self.capacity = 1 + BATCH_CHARACTERS // self.room
        self.text = <char *>allocated(calloc(self.capacity, self.room))
        self.length = <long *>allocated(calloc(self.capacity, sizeof(long)))
        for k, (weights, basis, (mantissas, exponent, error)) in enumerate(windows):
            w = self.core.window + k
            if floating_init(w, len(mantissas)):
                raise MemoryError
            if len(basis) != 4 * w.order * (w.order + 1) + 1:
                raise ValueError("the basis is not of the window's order")
            load_polynomials(&w.weights, weights)
            w.steady = k > 0 and weights[0] == weights[1]
            for i, number in enumerate(basis):
                w.limit[i] = number
            for i, mantissa in enumerate(mantissas):
                load_integer(w.mantissa + i, mantissa)
            w.exponent, w.scale = exponent, error
            floating_widen(w, error)

    def __dealloc__(self):
        run_clear(&self.core)
        free(self.text)
        free(self.length)

    def seek(self, int64_t position):
        """Step until the window holds this term."""
        cdef int64_t work
        cdef bint reached = False
        self.check_ahead(position)
        while not reached:
            work = RUN_WORK
            with nogil:
                reached = run_seek(&self.core, position, &work)
            PyErr_CheckSignals()

    def take(self, int64_t position, int64_t gap, int64_t count):
        """Some, perhaps none, of the next ``count`` rows: each a decimal, or empty if that is undecided."""
        cdef long i, rows = min(count, self.capacity)
        self.check_ahead(position)
        with nogil:
            rows = run_print(&self.core, position, gap, rows, self.text, self.room, self.length)
        PyErr_CheckSignals()
        return [PyUnicode_DecodeASCII(self.text + i * self.room, self.length[i], NULL) for i in range(rows)]

    def fill(self, int64_t position, int64_t gap, double[::1] out):
        """As ``take``, but floats go into ``out``, NaN where undecided. Returns how many."""
        cdef long rows = out.shape[0]
        self.check_ahead(position)
        cdef double *first = &out[0]
        with nogil:
            rows = run_round(&self.core, position, gap, rows, first)
        PyErr_CheckSignals()
        return rows

    def seed(self):
        """The window as (mantissas, exponent, error), each entry within 2^error of the truth."""
        cdef floating *w = self.core.window
        cdef int i
        cdef mpz mantissa
        mantissas = []
        for i in range(w.order):
            mantissa = GMPy_MPZ_New(NULL)
            mp_set(mantissa.z, w.mantissa + i)
            mantissas.append(mantissa)
        return mantissas, w.exponent, max([floating_error(w, i) for i in range(w.order)])

    cdef int check_ahead(self, int64_t position) except -1:
        if position < self.core.n:
            raise ValueError("the run has passed this term")
        return 0
