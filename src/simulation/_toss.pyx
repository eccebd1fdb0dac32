"""The stream of random bits and the tossing kernels. An object serves one thread at a time."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint64_t

import warnings
from math import isqrt

import numpy as np

from propp.errors import InputError
from propp.errors import ProppWarning


cdef extern from "stream.h" nogil:
    enum:
        LANES
        MAX_PATHS

    ctypedef struct Path:
        const char *name

    ctypedef struct Bits:
        const Path *path

    ctypedef struct Chance:
        const uint8_t *digit
        uint64_t known
        bint complete, exhausted

    int supported_paths(const Path **paths)
    bint path_agrees(const Path *path)
    void bits_start(Bits *bits, const Path *path, const uint64_t *state)
    uint64_t bits_used(const Bits *bits)
    uint64_t bits_ones(Bits *bits, uint64_t n)
    void bits_words(Bits *bits, uint64_t *out, uint64_t n)


cdef extern from "coin.h" nogil:
    ctypedef struct Coin:
        Bits *bits
        Chance tails
        uint64_t lead, stride, horizon, mask, alive, beyond, ends
        uint64_t *cell
        int64_t *end_tails
        int64_t *end_rounds

    void coin_turn(Coin *coin)


cdef extern from "die.h" nogil:
    enum:
        MAX_FACES

    ctypedef struct Keys:
        int width
        size_t count
        int64_t *key

    ctypedef struct Cells:
        Keys counts
        uint64_t *rounds

    ctypedef struct Die:
        Bits *bits
        int faces, leader, kept_faces, places, last, exhausted, failed
        int *kept
        int *flipped
        int *possible
        int64_t lead, longest
        Chance *fork
        const uint64_t *edge
        Cells ends
        uint64_t alive, unfinished

    void die_start(Die *die, uint64_t rounds)
    void die_free(Die *die)
    void die_turn(Die *die)


STATE_WORDS = 4 * LANES

cdef const Path *supported[MAX_PATHS]
cdef const Path *chosen
cdef dict trusted = {}


cdef check_paths():
    """Trust only the processor's paths that give the very bits and counts of the portable one."""
    for index in range(supported_paths(supported)):
        name = supported[index].name.decode()
        if path_agrees(supported[index]):
            trusted[name] = index
        else:
            warnings.warn(f"the {name} generator failed its self-check and is not used", ProppWarning)


def paths():
    """The instruction sets that run here and agree with the portable one, fastest first."""
    return tuple(trusted)


def use_path(name):
    """Make new streams use one of ``paths()``. No result depends on the choice."""
    global chosen
    if name not in trusted:
        raise InputError(f"the path must be one of {', '.join(trusted)}, not {name!r}")
    chosen = supported[<int>trusted[name]]


check_paths()
use_path(paths()[0])


cdef class Stream:
    """Random bits from ``STATE_WORDS`` words of state, four for each lane of xoshiro256++."""

    cdef Bits bits

    def __cinit__(self, const uint64_t[::1] state not None):
        cdef Py_ssize_t i
        if len(state) != STATE_WORDS or not all(
            [state[i] | state[i + 1] | state[i + 2] | state[i + 3] for i in range(0, 4 * LANES, 4)]
        ):
            raise InputError(f"a state is {LANES} lanes of 4 words, and no lane may be all zero")
        bits_start(&self.bits, chosen, &state[0])

    @property
    def path(self):
        return self.bits.path.name.decode()

    @property
    def used(self):
        """The number of bits taken so far."""
        return bits_used(&self.bits)

    def ones(self, uint64_t n):
        """The ones among the next n bits: the bare generate-and-popcount loop."""
        cdef uint64_t total = 0, piece
        while n:
            piece = min(n, <uint64_t>1 << 30)
            with nogil:
                total += bits_ones(&self.bits, piece)
            n -= piece
            PyErr_CheckSignals()
        return total

    def words(self, Py_ssize_t n):
        """The next n whole 64-bit words."""
        words = np.empty(n, np.uint64)
        cdef uint64_t[::1] view = words
        if n:
            with nogil:
                bits_words(&self.bits, &view[0], n)
        return words


cdef class CoinRounds:
    """Rounds in play. ``digits`` are the leading binary digits of Pr(tails), one to a byte.

    A round leaves when it ends or has more than ``horizon`` tails. The caller sees to it
    that no round can last 2^62 tosses.
    """

    cdef Coin coin
    cdef Stream stream
    cdef bytes digits
    cdef uint64_t[::1] ring

    def __cinit__(
        self, Stream stream not None, uint64_t rounds, bytes digits not None, bint complete,
        uint64_t lead, uint64_t odds, uint64_t horizon,
    ):
        if not lead or not odds:
            raise InputError("the lead and the odds must be positive")
        self.stream = stream
        self.digits = digits
        self.ring = np.zeros(2 ** (isqrt(rounds) + 1).bit_length(), np.uint64)
        self.ring[0] = self.coin.alive = rounds
        self.coin.cell = &self.ring[0]
        self.coin.mask = len(self.ring) - 1
        self.coin.bits = &stream.bits
        self.coin.tails = Chance(digits, len(digits), complete, False)
        self.coin.lead = lead
        self.coin.stride = odds + 1
        self.coin.horizon = horizon

    @property
    def alive(self):
        return self.coin.alive

    @property
    def beyond(self):
        """The rounds that passed the horizon."""
        return self.coin.beyond

    @property
    def exhausted(self):
        """Whether a toss needed more digits than were given, which voids every result."""
        return self.coin.tails.exhausted

    def turn(self):
        """Play on briefly. Each column of the result is a count of tails and the rounds that ended so."""
        cdef uint64_t i
        with nogil:
            coin_turn(&self.coin)
        ends = np.empty((2, self.coin.ends), np.int64)
        cdef int64_t[:, ::1] view = ends
        for i in range(self.coin.ends):
            view[0, i] = self.coin.end_tails[i]
            view[1, i] = self.coin.end_rounds[i]
        return ends


cdef class DieRounds:
    """Rounds of a die in play; see ``die.h`` for the forks and the edges, of which the last is a dummy.

    ``forks[m - 1]`` holds the digits, ``complete`` and ``flipped`` of the node that splits at face m.
    """

    cdef Die die
    cdef Stream stream
    cdef list forks
    cdef const uint64_t[:, ::1] edges

    def __cinit__(
        self, Stream stream not None, uint64_t rounds, forks, const uint64_t[:, ::1] edges not None,
        possible, bint leader, int64_t lead, int64_t longest, kept,
    ):
        cdef bytes digits
        cdef int i, faces = len(possible)
        if not (1 < faces <= MAX_FACES and len(forks) == faces - 1 and 0 < len(edges) <= faces):
            raise InputError(f"a die has 2 to {MAX_FACES} faces")
        if lead < 1 or longest < 1 or not edges.shape[1] or list(kept) != sorted({*kept} & {*range(faces)}):
            raise InputError("the lead and the longest round must be positive, and the kept faces in order")
        self.stream, self.forks, self.edges = stream, list(forks), edges
        self.die.bits = &stream.bits
        self.die.faces, self.die.leader, self.die.kept_faces = faces, leader, len(kept)
        self.die.lead, self.die.longest = lead, longest
        self.die.edge, self.die.places, self.die.last = &edges[0, 0], edges.shape[1], len(edges) - 1
        for i in range(faces):
            self.die.possible[i] = possible[i]
        for i in range(len(kept)):
            self.die.kept[i] = kept[i]
        for i in range(1, faces):
            digits, complete, self.die.flipped[i] = self.forks[i - 1]
            self.die.fork[i] = Chance(digits, len(digits), complete, False)
        die_start(&self.die, rounds)

    def __dealloc__(self):
        die_free(&self.die)

    @property
    def alive(self):
        return self.die.alive

    @property
    def unfinished(self):
        """The rounds that were given up at the longest length."""
        return self.die.unfinished

    @property
    def exhausted(self):
        """Whether a roll needed more digits than were given, which voids every result."""
        return self.die.exhausted != 0

    def turn(self):
        """Play on briefly. A column holds the kept counts, the sum of the others, and the rounds."""
        cdef Cells *ends = &self.die.ends
        cdef size_t i
        cdef int j, width = ends.counts.width
        with nogil:
            die_turn(&self.die)
        if self.die.failed:
            raise MemoryError
        table = np.empty((width + 1, ends.counts.count), np.int64)
        cdef int64_t[:, ::1] view = table
        for i in range(ends.counts.count):
            for j in range(width):
                view[j, i] = ends.counts.key[i * width + j]
            view[width, i] = ends.rounds[i]
        return table
