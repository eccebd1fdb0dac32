"""This kernel unrolls a first-order linear system exactly. The method is in system.h."""

from libc.stdlib cimport calloc

from _binding cimport allocated, load_polynomials, load_vector, polynomials, vector

include "_rows.pxi"


cdef extern from "system_rows.h" nogil:
    ctypedef struct rule:
        int *source
        polynomials weights

    ctypedef struct linear_system:
        rule *rules
        polynomials divisor, pieces
        vector state

    ctypedef struct unroller:
        linear_system system
        polynomials ratios
        batch batch

    int unroller_init(unroller *, int width, int summed)
    void unroller_clear(unroller *)
    void unroller_fill(unroller *)


cdef class Unroller(_Rows):
    """An iterator over ``count`` values of entry 0: the one after ``wait`` steps, then every ``gap``-th.

    Each is followed by one more row for each of the ``ratios``: the row before, times that. None is zero.
    If there is one value more than there are rules, entry 0 is the sum of entries 1 and 2.
    No divisor may vanish on the way. Rows are mpq, or with ``text`` str; ``tens`` then works in base ten.
    """

    cdef unroller core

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
        self.batch, self.state = &self.core.batch, &s.state
        self.batch.wait, self.batch.gap, self.batch.left = wait, gap, count
        self.batch.as_text, self.batch.prefer_decimal, self.guard = text, text and tens, guard

    def __dealloc__(self):
        unroller_clear(&self.core)

    cdef void fill(self) noexcept nogil:
        unroller_fill(&self.core)
