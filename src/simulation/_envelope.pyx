"""This kernel settles in doubles what it can of the rejection sampling that finishes long rounds.

Once it is laid, a Sieve serves any number of threads.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef extern from "rejection_envelope.h" nogil:
    enum:
        MOST_STEPS
        DOUBT

    ctypedef struct Law:
        double p, q, drift, lead, odds, slack

    ctypedef struct Ball:
        double value, error

    ctypedef struct Step:
        int64_t start, width

    ctypedef struct Envelope:
        Law law
        int steps, plain
        Step *step
        int64_t *edge
        int64_t margin
        Ball log_scale

    Ball log_chance(const Law *law, double k)
    bint envelope_sketch(
        Envelope *envelope, int64_t first, int64_t width, int64_t reach, double allowed, double cost, int most
    )
    void envelope_index(Envelope *envelope)
    int envelope_find(const Envelope *envelope, int64_t point)
    int envelope_accepts(const Envelope *envelope, double k, double span, int64_t level)
    int64_t envelope_sift(
        const Envelope *envelope, const uint64_t *words, int64_t n, int64_t *out, int64_t *rest,
        int64_t *rests
    )


cdef class Sieve:
    """An envelope for one law, laid by ``sketch`` or by ``copy``. An answer in doubt is None."""

    cdef Envelope envelope

    def __cinit__(self, double p, double q, double drift, double lead, double odds, double slack):
        self.envelope.law = Law(p, q, drift, lead, odds, slack)

    def sketch(self, int64_t first, int64_t width, int64_t reach, double waste, double cost, int most):
        """Lay the steps from the endless one at ``first``. Returns the last, as its start and width."""
        cdef bint sure
        if not 0 < most <= MOST_STEPS:
            raise ValueError("too many steps")
        with nogil:
            sure = envelope_sketch(&self.envelope, first, width, reach, waste, cost, most)
            if sure:
                envelope_index(&self.envelope)
        if not sure:
            return None
        return self.envelope.step[self.envelope.plain].start, self.envelope.step[self.envelope.plain].width

    def copy(self, plain, edges, double log_scale):
        """Lay exact steps: the start and width of each plain one, and the edges of all."""
        if not len(plain) < len(edges) <= MOST_STEPS + 1:
            raise ValueError("too many steps")
        self.envelope.steps = len(edges) - 1
        self.envelope.plain = len(plain)
        self.envelope.margin = 0
        self.envelope.log_scale = Ball(log_scale, self.envelope.law.slack * fabs(log_scale))
        for i, (start, width) in enumerate(plain):
            self.envelope.step[i].start = start
            self.envelope.step[i].width = width
        for i, edge in enumerate(edges):
            self.envelope.edge[i] = edge
        envelope_index(&self.envelope)

    @property
    def edges(self):
        return [self.envelope.edge[i] for i in range(self.envelope.steps + 1)]

    @property
    def margin(self):
        """The most by which an edge is wrong."""
        return self.envelope.margin

    def log_bounds(self, double k):
        """Doubles around log f(k), for k >= 1."""
        cdef Ball log_f = log_chance(&self.envelope.law, k)
        return log_f.value - log_f.error, log_f.value + log_f.error

    def endless_level(self, uint64_t point):
        """The level of a point below 2^63, to within the margin, if it surely lies on the last step."""
        cdef int last = self.envelope.steps - 1
        if point >> 63 or last < 0 or envelope_find(&self.envelope, point) != last:
            return None
        return point - self.envelope.edge[last]

    def judge(self, double k, double span, int64_t level):
        """Whether a proposal at this level, known to within the margin, is accepted."""
        cdef int verdict = envelope_accepts(&self.envelope, k, span, level)
        return None if verdict == DOUBT else bool(verdict)

    def sift(self, const uint64_t[::1] words not None, int64_t[::1] out not None):
        """Put the accepted proposals in ``out``. Returns their number, and the places of those left open."""
        cdef int64_t accepted, rests, proposals = len(words) // 2
        if not 0 < proposals <= len(out):
            raise ValueError("no room for the proposals")
        cdef int64_t[::1] rest = np.empty(proposals, np.int64)
        with nogil:
            accepted = envelope_sift(&self.envelope, &words[0], proposals, &out[0], &rest[0], &rests)
        return accepted, [rest[i] for i in range(rests)]
