"""The kernel that sums over the lattice of a game. An object serves one thread at a time."""

from _gmp cimport bind
from libc.stdint cimport int64_t, uint64_t

from propp.errors import InputError

bind()


cdef extern from "sweep.h" nogil:
    enum:
        MAX_FACES

    ctypedef struct Keys:
        int width
        size_t count
        int64_t *key

    ctypedef struct Sweep:
        int faces, leader, limbs, kept_faces
        int *kept
        int64_t lead, time, horizon
        uint64_t *weight
        size_t most_words, rows
        Keys ends
        uint64_t *end_word
        uint64_t *alive
        uint64_t work

    int sweep_start(Sweep *, int key_width, int end_width)
    void sweep_free(Sweep *)
    int sweep_step(Sweep *, int64_t negligible)
    void sweep_shift(Sweep *, int bits)
    void sweep_narrow(Sweep *)
    void sweep_total(Sweep *)


cdef extern from "any_rule.h" nogil:
    ctypedef struct Rule:
        int patterns
        const int64_t *step
        const int64_t *cap
        const int64_t *follow
        const int64_t *matched
        const int64_t *condition

    int rule_step(Sweep *, const Rule *, int64_t negligible)


cdef class Levels:
    """Masses of ``limbs`` words each, at first 1 at the origin. A level may take ``most_words`` words.

    The caller keeps the total mass, times the sum of the weights, below ``2^(64 limbs)``.
    With a ``horizon``, states that cannot end by that length are dropped.
    """

    cdef Sweep sweep
    cdef bint broken

    def __init__(self, weights, bint leader, int64_t lead, kept, int limbs, size_t most_words,
                 int64_t horizon=0):
        cdef int i, faces = len(weights)
        if not 1 < faces <= MAX_FACES or list(kept) != sorted({*kept} & {*range(faces)}) or limbs < 1:
            raise InputError(f"a die has 2 to {MAX_FACES} faces, and the kept ones must be in order")
        self.sweep.faces, self.sweep.leader, self.sweep.lead = faces, leader, lead
        self.sweep.kept_faces, self.sweep.limbs, self.sweep.most_words = len(kept), limbs, most_words
        self.sweep.horizon = horizon
        for i in range(faces):
            self.sweep.weight[i] = weights[i]
        for i in range(len(kept)):
            self.sweep.kept[i] = kept[i]
        if not sweep_start(&self.sweep, faces - 2, len(kept)):
            raise MemoryError

    cdef int step(self, int64_t negligible) noexcept nogil:
        return sweep_step(&self.sweep, negligible)

    def __dealloc__(self):
        sweep_free(&self.sweep)

    @property
    def rows(self):
        """The rows that still hold mass."""
        return self.sweep.rows

    @property
    def work(self):
        """The steps so far. A step is about one product of two words."""
        return self.sweep.work

    def roll(self, int64_t negligible):
        """Go on one level, and drop cells below ``2^negligible``.

        Gives the kept counts of its ends, all in one list, and their masses; None once there is no room.
        """
        cdef size_t i
        if not self.broken:
            with nogil:
                self.broken = not self.step(max(negligible, 0))
        if self.broken:
            return None
        cdef Keys *ends = &self.sweep.ends
        counts = [ends.key[i] for i in range(ends.count * ends.width)]
        return counts, [self.number(self.sweep.end_word + i * self.sweep.limbs) for i in range(ends.count)]

    def shift(self, int bits):
        """Divide all masses by ``2^bits``, rounding down."""
        while bits > 0 and not self.broken:
            with nogil:
                sweep_shift(&self.sweep, min(bits, 63))
            bits -= 63

    def narrow(self):
        """Keep one word fewer of each mass. The total must fit the rest."""
        if self.sweep.limbs > 1 and not self.broken:
            with nogil:
                sweep_narrow(&self.sweep)

    def alive(self):
        """The mass of the rounds that go on; 0 once there was no room."""
        if self.broken:
            return 0
        with nogil:
            sweep_total(&self.sweep)
        return self.number(self.sweep.alive)

    cdef number(self, const uint64_t *words):
        return int.from_bytes((<const char *>words)[:8 * self.sweep.limbs], "little")


cdef class RuleLevels(Levels):
    """These are the levels under any rule. ``any_rule.h`` explains the tables, which are flat and not empty.

    An end has ``kept`` counts, and a flag for each of the first ``marked`` patterns.
    """

    cdef Rule rule
    cdef object tables

    def __init__(self, weights, tables, int patterns, int kept, int marked, int limbs, size_t most_words):
        cdef const int64_t[::1] step, cap, follow, matched, condition
        cdef int i, faces = len(weights)
        if not 0 < faces <= MAX_FACES or limbs < 1:
            raise InputError(f"a die has 2 to {MAX_FACES} faces")
        step, cap, follow, matched, condition = self.tables = tables
        self.rule = Rule(patterns, &step[0], &cap[0], &follow[0], &matched[0], &condition[0])
        self.sweep.faces, self.sweep.kept_faces = faces, kept
        self.sweep.limbs, self.sweep.most_words = limbs, most_words
        for i in range(faces):
            self.sweep.weight[i] = weights[i]
        if not sweep_start(&self.sweep, len(step) // faces, kept + marked):
            raise MemoryError

    cdef int step(self, int64_t negligible) noexcept nogil:
        return rule_step(&self.sweep, &self.rule, negligible)
