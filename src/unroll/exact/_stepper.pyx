"""This kernel unrolls a recurrence exactly, in lowest terms. The method is in stepper.h."""

from gmpy2 cimport mpq
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc

from _binding cimport allocated, load_polynomials, load_vector, polynomials, vector

include "_rows.pxi"


cdef extern from "stepper.h" nogil:
    ctypedef struct move:
        int target
        int *source
        polynomials weights
        polynomials pieces

    ctypedef struct stepper:
        move *moves
        vector state
        batch batch

    int simd_limit
    int64_t WINDOW_LOAD
    int stepper_init(stepper *, int order, int width, int move_count)
    void stepper_clear(stepper *)
    void stepper_fill(stepper *)

DECIMAL_PASSES = 32  # for each row; with more, converting it outright is quicker
WINDOW_SHARE = 16  # entries of a window with short weights that count as one such pass


def limit_vectors(int lanes):
    """Use no SIMD vectors of more than so many words, so that tests can reach each width."""
    global simd_limit
    simd_limit = lanes


cdef bint prefers_decimal(weights, width, wait, gap, count) except -1:
    """Tell whether rows of text are made sooner in base ten. The window must be converted first."""
    if gap * width <= DECIMAL_PASSES:
        return True
    if count < width or gap * width > DECIMAL_PASSES * WINDOW_SHARE:
        return False
    last, load = wait + gap * count, 0
    for poly in weights:
        bound = 0
        for coefficient in reversed(poly):
            bound = min(bound * last + abs(coefficient), WINDOW_LOAD)
        load += bound
    return load < WINDOW_LOAD


cdef class Stepper(_Rows):
    """An iterator over ``count`` terms: the one that step number ``wait`` makes, then every ``gap``-th.

    ``values`` are the window and the forcing values. No divisor of ``moves`` may vanish on the way.
    Terms are mpq or str, if that is the ``kind``; with any other they are mpz where whole, else mpq.
    """

    cdef stepper core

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
        self.batch, self.state = &self.core.batch, &self.core.state
        self.batch.as_text = text
        self.batch.prefer_decimal = text and prefers_decimal(moves[0][2], len(values), wait, gap, count)
        self.batch.wait, self.batch.gap, self.batch.left = wait, gap, count
        self.integers, self.guard = kind is not mpq, guard

    def __dealloc__(self):
        stepper_clear(&self.core)

    cdef void fill(self) noexcept nogil:
        stepper_fill(&self.core)
