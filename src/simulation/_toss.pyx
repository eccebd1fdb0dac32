"""The stream of random bits and the tossing kernels. An object serves one thread at a time."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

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

    void die_start(Die *die, uint64_t rounds, int width)
    void die_free(Die *die)
    void die_turn(Die *die)


cdef extern from "rule.h" nogil:
    enum:
        MAX_DEPTH

    ctypedef struct Term:
        pass

    ctypedef struct Node:
        pass

    ctypedef struct Rule:
        int faces
        int64_t nodes, cost, states, patterns, memory
        const Node *node
        const Term *term
        const int32_t *next
        const uint8_t *matched

    ctypedef struct RuledDie:
        Bits *bits
        Die *die
        const Rule *rule

    void rule_turn(RuledDie *game)
    void rule_follow(const Rule *rule, int64_t *x, const uint8_t *rolls, int64_t count, int32_t *ended)


STATE_WORDS = 4 * LANES
RULE_DEPTH = MAX_DEPTH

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


cdef class RolledRounds:
    """Rounds of a die in play; see ``die.h`` for the forks and the edges, of which the last is a dummy.

    ``forks[m - 1]`` holds the digits, ``complete`` and ``flipped`` of the node that splits at face m.
    """

    cdef Die die
    cdef Stream stream
    cdef list forks
    cdef const uint64_t[:, ::1] edges

    cdef start(
        self, Stream stream, uint64_t rounds, forks, const uint64_t[:, ::1] edges,
        int faces, int width, int64_t longest, kept,
    ):
        cdef bytes digits
        cdef int i
        if not (1 < faces <= MAX_FACES and len(forks) == faces - 1 and 0 < len(edges) <= faces):
            raise InputError(f"a die has 2 to {MAX_FACES} faces")
        if longest < 1 or not edges.shape[1] or list(kept) != sorted({*kept} & {*range(width)}):
            raise InputError("the longest round must be positive, and the kept faces in order")
        self.stream, self.forks, self.edges = stream, list(forks), edges
        self.die.bits = &stream.bits
        self.die.faces, self.die.kept_faces, self.die.longest = faces, len(kept), longest
        self.die.edge, self.die.places, self.die.last = &edges[0, 0], edges.shape[1], len(edges) - 1
        for i in range(len(kept)):
            self.die.kept[i] = kept[i]
        for i in range(1, faces):
            digits, complete, self.die.flipped[i] = self.forks[i - 1]
            self.die.fork[i] = Chance(digits, len(digits), complete, False)
        die_start(&self.die, rounds, width)

    cdef void play(self) noexcept nogil:
        die_turn(&self.die)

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
            self.play()
        if self.die.failed:
            raise MemoryError
        table = np.empty((width + 1, ends.counts.count), np.int64)
        cdef int64_t[:, ::1] view = table
        for i in range(ends.counts.count):
            for j in range(width):
                view[j, i] = ends.counts.key[i * width + j]
            view[width, i] = ends.rounds[i]
        return table


cdef class DieRounds(RolledRounds):
    """Rounds in play under ``leader``, or else under ``overtake``."""

    def __cinit__(
        self, Stream stream not None, uint64_t rounds, forks, const uint64_t[:, ::1] edges not None,
        possible, bint leader, int64_t lead, int64_t longest, kept,
    ):
        cdef int i, faces = len(possible)
        if lead < 1:
            raise InputError("the lead must be positive")
        self.start(stream, rounds, forks, edges, faces, faces, longest, kept)
        self.die.leader, self.die.lead = leader, lead
        for i in range(faces):
            self.die.possible[i] = possible[i]


cdef class RuleTables:
    """The tables of ``rule.h``, which threads may share. The caller sees to it that their entries fit."""

    cdef Rule rule
    cdef tuple arrays

    def __cinit__(
        self, const int64_t[:, ::1] nodes not None, const int64_t[:, ::1] terms not None,
        const int32_t[:, ::1] moves not None, const uint8_t[:, ::1] matched not None, int64_t memory,
    ):
        if (nodes.shape[1], terms.shape[1], len(matched)) != (5, 2, len(moves) + 1):
            raise InputError("the tables of a rule do not fit each other")
        self.arrays = nodes, terms, moves, matched
        self.rule = Rule(
            faces=moves.shape[1], nodes=len(nodes), cost=len(nodes) + len(terms), states=len(moves),
            patterns=matched.shape[1] - 1, memory=memory, node=<const Node *>&nodes[0, 0],
            term=<const Term *>&terms[0, 0], next=&moves[0, 0], matched=&matched[0, 0],
        )

    def capsule(self):
        """The address of the ``Rule``, for another kernel. That must keep these tables alive."""
        return PyCapsule_New(&self.rule, "Rule", NULL)

    def follow(self, const uint8_t[::1] rolls not None):
        """For each of these rolls, the state in which it ends a round, or else -1."""
        cdef int64_t[::1] x = np.zeros(self.rule.faces + 1, np.int64)
        cdef int64_t at = 0, piece
        if np.asarray(rolls).max(initial=0) >= self.rule.faces:
            raise InputError("a roll is none of the faces")
        ended = np.empty(len(rolls), np.int32)
        cdef int32_t[::1] view = ended
        while at < len(rolls):
            piece = min(len(rolls) - at, 1 + (1 << 24) // self.rule.cost)
            with nogil:
                rule_follow(&self.rule, &x[0], &rolls[at], piece, &view[at])
            at += piece
            PyErr_CheckSignals()
        return ended


cdef class RuleRounds(RolledRounds):
    """Rounds in play under any rule. The state of the patterns may be kept, as a face after the last."""

    cdef RuledDie game
    cdef RuleTables tables

    def __cinit__(
        self, Stream stream not None, uint64_t rounds, forks, const uint64_t[:, ::1] edges not None,
        RuleTables tables not None, int64_t longest, kept,
    ):
        self.start(stream, rounds, forks, edges, tables.rule.faces, tables.rule.faces + 1, longest, kept)
        self.tables = tables
        self.game.bits, self.game.die, self.game.rule = &stream.bits, &self.die, &tables.rule

    cdef void play(self) noexcept nogil:
        rule_turn(&self.game)
