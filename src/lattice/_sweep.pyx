"""The kernel that sums over the lattice of a die game. An object serves one thread at a time."""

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

    int sweep_start(Sweep *)
    void sweep_free(Sweep *)
    int sweep_step(Sweep *, int64_t negligible)
    void sweep_shift(Sweep *, int bits)
    void sweep_narrow(Sweep *)
    void sweep_total(Sweep *)


cdef class Levels:
    """Masses of ``limbs`` words each, at first 1 at the origin. A level may take ``most_words`` words.

    The caller keeps the total mass, times the sum of the weights, below ``2^(64 limbs)``.
    With a ``horizon``, states that cannot end by that length are dropped.
    """

    cdef Sweep sweep
    cdef bint broken

    def __cinit__(self, weights, bint leader, int64_t lead, kept, int limbs, size_t most_words,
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
        if not sweep_start(&self.sweep):
            raise MemoryError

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
                self.broken = not sweep_step(&self.sweep, max(negligible, 0))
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
