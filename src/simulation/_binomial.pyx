# cython: boundscheck=False, wraparound=False, cdivision=True
"""Exact binomial draws for counts below 2^100, and the crowd of cells that they split.

A draw is rejection sampling. Let f be the law, q <= 1/2 the chance, p = 1 - q, (n + 1) q = m + e and v = m p.
The centre m comes from 128 bits of q, so 0 <= e < 1 + 2^-28. Then

    f(m + i) / f(m + i - 1) = 1 - (i - e) / (v + i p),
    f(m - i) / f(m - i + 1) = 1 - (i - 1 + e) / (v + e + (i - 1) q),

and so, but for 2^-27, the logarithm g(d) of f(m + d) / f(m) or of f(m - d) / f(m) obeys

    -d (d + 1) / 2 (v - d)  <=  g(d)  <=  -d (d - 1) / 2 (v + d),    the first for d < v.

With w >= sqrt(1.39 v) + 3 that gives g(w) <= -log 2. As g is concave, f lies below a staircase that starts at
f(m) / SHRINK and halves after each w values, on either side of m.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport ldexp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

import numpy as np


cdef extern from *:
    ctypedef unsigned long long Count "unsigned __int128"


cdef extern from "shared/keys.h":
    ctypedef struct Keys:
        int width
        size_t count

    int64_t keys_number(Keys *keys, const int64_t *key)
    const int64_t *keys_at(Keys *keys, size_t number)
    void keys_empty(Keys *keys)
    void keys_free(Keys *keys)


cdef extern from "rule.h":
    ctypedef struct Rule:
        int faces
        int64_t states
        const int32_t *next

    int64_t rule_need(const Rule *rule, const int64_t *x, int64_t row)
    bint rule_holds(const Rule *rule, const int64_t *x)


cdef enum:
    # These shape the map from seed to result.
    WORDS = 4096  # taken from the stream at once
    FEW = 24  # so many trials are made one by one
    # These do not.
    MAX_FACES = 200
    LONGEST_PRODUCT = 65536  # its rounding stays far below SLACK
    LOWEST_STEP = 500  # levels stay far above the least double
    TURN = 100000  # draws

SHRINK = 1023.0 / 1024.0
cdef double shrink = SHRINK
cdef double SLACK = 2.0**-24


cdef Count to_count(number) except? 0:
    cdef uint64_t high = number >> 64
    cdef uint64_t low = number & 0xFFFFFFFFFFFFFFFF
    return <Count>high << 64 | low


cdef object to_int(Count count):
    cdef object high = <uint64_t>(count >> 64)
    cdef object low = <uint64_t>count
    return high << 64 | low if high else low


# The floor of a b / 2^128.
cdef inline Count high_product(Count a, Count b) noexcept:
    cdef Count first = (a >> 64) * <uint64_t>b + (<Count>(<uint64_t>a) * <uint64_t>b >> 64)
    cdef Count second = (b >> 64) * <uint64_t>a + <uint64_t>first
    return (a >> 64) * (b >> 64) + (first >> 64) + (second >> 64)


cdef class Words:
    """The words of a stream, one at a time."""

    cdef object bits
    cdef const uint64_t[::1] word
    cdef int left

    def __init__(self, bits):
        self.bits = bits

    cdef inline uint64_t take(self) except? 0:
        if not self.left:
            self.word = self.bits.words(WORDS)
            self.left = WORDS
        self.left -= 1
        return self.word[self.left]


cdef class Binomial:
    """Draws with one chance. ``judge`` settles what doubles cannot, and everything if ``wary`` is set."""

    cdef Words words
    cdef object judge
    cdef Count q
    cdef double p, odds
    cdef bint flipped, impossible, wary

    def __init__(self, Words words not None, judge, bint wary=False):
        chance = judge.chance
        self.words = words
        self.judge = judge
        self.wary = wary
        self.flipped = judge.flipped
        self.impossible = chance == 0
        self.q = to_count((chance.numerator << 128) // chance.denominator)
        self.p = float(1 - chance)
        self.odds = float(chance / (1 - chance))

    def draw(self, trials):
        """The successes in so many trials."""
        if not 0 <= trials < 1267650600228229401496703205376:
            raise OverflowError("the trials must be fewer than 2^100")
        return to_int(self.successes(to_count(trials)))

    cdef Count successes(self, Count n) except? 0:
        cdef Count k = 0
        if not self.impossible:
            k = self.one_by_one(<int>n) if n <= FEW else self.by_rejection(n)
        return n - k if self.flipped else k

    # A word decides a trial unless it equals the first 64 bits of q.
    cdef int one_by_one(self, int n) except -1:
        cdef uint64_t word
        cdef uint64_t edge = <uint64_t>(self.q >> 64)
        cdef int k = 0
        for _ in range(n):
            word = self.words.take()
            if word == edge or self.wary:
                k += <bint>self.judge.succeeds(word)
            else:
                k += word < edge
        return k

    # A proposal is a side, the step j with chance 2^(-1-j), and a uniform place on that step.
    cdef Count by_rejection(self, Count n) except? 0:
        cdef Count m = high_product(n + 1, self.q)
        cdef double v = <double>m * self.p
        cdef uint64_t width = <uint64_t>sqrt(1.39 * v) + 4
        cdef uint64_t uneven = (0 - width) % width
        cdef uint64_t word, step
        cdef Count place, d
        cdef bint down
        while True:
            word = self.words.take()
            down = word >> 63
            step = 0
            while not word & 1:
                step += 1
                word = word >> 1 if step % 32 else self.words.take()
            place = <Count>self.words.take() * width
            d = <Count>step * width + (place >> 64) + down
            if <uint64_t>place < uneven or d > (m if down else n - m):
                continue
            if self.accepts(n, m, v, d, down, step):
                return m - d if down else m + d

    # Whether a uniform U is below SHRINK 2^step f(k) / f(m), where k is d away from m. What doubles settle,
    # the judge would settle alike without taking a bit, so the platform's logarithm affects only the speed.
    cdef bint accepts(self, Count n, Count m, double v, Count d, bint down, uint64_t step) except -1:
        cdef uint64_t word = self.words.take()
        cdef double x, level, height
        if word >> 40 and step < LOWEST_STEP and not self.wary:
            x = <double>(<int64_t>d)
            level = ldexp(<double>word / shrink, -64 - <int>step)
            height = log(level)
            if (height - SLACK) * 2 * (v + x) > -x * (x - 1) and d:
                return False
            if v > 2 * x and (height + SLACK) * 2 * (v - x) < -x * (x + 1):
                return True
            if d <= LONGEST_PRODUCT:
                if down:
                    height = falling(<double>m, <double>(n - m), 1 / self.odds, <int>d)
                else:
                    height = falling(<double>(n - m), <double>m, self.odds, <int>d)
                if abs(level - height) > SLACK * level:
                    return level < height
        return self.judge.accepts(to_int(n), to_int(m), to_int(m - d if down else m + d), step, word)


# f(a - d) / f(a), where f(a) is proportional to 1 / (a! b! odds^a) and a + b is fixed.
cdef inline double falling(double a, double b, double odds, int d) noexcept:
    cdef double ratio = 1
    cdef int i
    for i in range(d):
        ratio *= (a - i) / (b + i + 1) * odds
    return ratio


cdef class Cells:
    """Distinct rows of counts, each with a number of rounds."""

    cdef Keys counts
    cdef char *rounds  # of Counts, which realloc need not align
    cdef size_t room

    def __init__(self, int width):
        self.counts.width = width

    def __dealloc__(self):
        keys_free(&self.counts)
        free(self.rounds)

    cdef inline Count at(self, size_t number) noexcept:
        cdef Count rounds = 0
        memcpy(&rounds, self.rounds + number * sizeof(Count), sizeof(Count))
        return rounds

    cdef int add(self, const int64_t *counts, Count rounds) except -1:
        cdef size_t known = self.counts.count
        cdef void *larger
        if known == self.room:
            larger = realloc(self.rounds, (2 * known + 64) * sizeof(Count))
            if larger == NULL:
                raise MemoryError
            self.rounds = <char *>larger
            self.room = 2 * known + 64
        cdef int64_t number = keys_number(&self.counts, counts)
        if number < 0:
            raise MemoryError
        if <size_t>number < known:
            rounds += self.at(number)
        memcpy(self.rounds + number * sizeof(Count), &rounds, sizeof(Count))
        return 0


cdef class Crowd:
    """Rounds in play. Each is in just one cell: of this roll, of the next, or of the ends.

    ``forks[f]`` draws face f from among the faces from f on. Under ``leader`` a round ends when face 0 is
    ``lead`` ahead of ``odds`` times each other face, and otherwise when any face is so far ahead of the next.
    The ``tables`` of a rule take the place of both. Their state is one more count, which may be kept.
    """

    cdef list forks
    cdef Cells now, later, ended
    cdef size_t cursor
    cdef int faces, kept_faces
    cdef int kept[MAX_FACES + 1]
    cdef bint leader
    cdef int64_t lead, odds, longest, time
    cdef object tables
    cdef const Rule *rule
    cdef Count playing, given_up
    cdef readonly uint64_t draws

    def __init__(
        self, rounds, list forks, bint leader, int64_t lead, int64_t odds, int64_t longest, kept, tables=None,
    ):
        cdef int width = len(forks) + 1 + (tables is not None)
        cdef int64_t[::1] start = np.zeros(width, np.int64)
        if len(forks) >= MAX_FACES or len(kept) > width or not all(0 <= f < width for f in kept):
            raise ValueError("too many faces, or no such face")
        if tables is not None:
            self.tables = tables
            self.rule = <const Rule *>PyCapsule_GetPointer(tables.capsule(), "Rule")
            if self.rule.faces != len(forks) + 1:
                raise ValueError("the rule has other faces")
        self.forks = [<Binomial?>fork for fork in forks]
        self.faces = len(forks) + 1
        self.kept_faces = len(kept)
        for i, face in enumerate(kept):
            self.kept[i] = face
        self.leader = leader
        self.lead = lead
        self.odds = odds
        self.longest = longest
        self.now = Cells(width)
        self.later = Cells(width)
        self.ended = Cells(self.kept_faces + 1)
        self.playing = to_count(rounds)
        self.now.add(&start[0], self.playing)

    @property
    def alive(self):
        """The rounds that have not ended."""
        return to_int(self.playing + self.given_up)

    @property
    def over(self):
        return not self.playing or self.time == self.longest

    @property
    def size(self):
        """The cells that are held."""
        return self.now.counts.count + self.later.counts.count + self.ended.counts.count

    def turn(self):
        """Play on for a small part of a second."""
        cdef uint64_t last = self.draws + TURN
        while self.playing and self.time < self.longest and self.draws < last:
            if self.cursor < self.now.counts.count:
                self.split()
            else:
                keys_empty(&self.now.counts)
                self.now, self.later = self.later, self.now
                self.cursor = 0
                self.time += 1

    def ends(self):
        """The kept counts and then the sum of the others, a row each, and the rounds of each column."""
        cdef size_t i
        counts = np.empty((self.ended.counts.count, self.kept_faces + 1), np.int64)
        rounds = np.empty(self.ended.counts.count, object)
        cdef int64_t[:, ::1] rows = counts
        for i in range(self.ended.counts.count):
            memcpy(&rows[i, 0], keys_at(&self.ended.counts, i), rows.shape[1] * sizeof(int64_t))
            rounds[i] = to_int(self.ended.at(i))
        return counts.T, rounds

    # One roll for all rounds of the next cell: a multinomial draw, face by face.
    cdef int split(self) except -1:
        cdef int64_t x[MAX_FACES + 1]
        cdef const int32_t *moves = NULL
        cdef Count share
        cdef Count left = self.now.at(self.cursor)
        cdef int f = 0
        memcpy(x, keys_at(&self.now.counts, self.cursor), self.now.counts.width * sizeof(int64_t))
        self.cursor += 1
        if self.rule:
            if rule_need(self.rule, x, self.rule.states) > self.longest - self.time:
                self.playing -= left
                self.given_up += left
                return 0
            moves = self.rule.next + x[self.faces] * self.faces
        while left:
            share = left
            if f + 1 < self.faces:
                share = (<Binomial>self.forks[f]).successes(left)
                self.draws += 1
            if share:
                x[f] += 1
                if moves:
                    x[self.faces] = moves[f]
                if self.stops(x, f):
                    self.end(x, share)
                else:
                    self.later.add(x, share)
                x[f] -= 1
            left -= share
            f += 1
        return 0

    # Whether the roll of face f that gave these counts ended the round.
    cdef inline bint stops(self, const int64_t *x, int f) noexcept:
        cdef int other
        if self.rule:
            return rule_holds(self.rule, x)
        if not self.leader:
            return f + 1 < self.faces and x[f] - self.odds * x[f + 1] == self.lead
        for other in range(1, self.faces):
            if x[0] - self.odds * x[other] < self.lead:
                return False
        return True

    cdef int end(self, const int64_t *x, Count rounds) except -1:
        cdef int64_t key[MAX_FACES + 2]
        cdef int i
        key[self.kept_faces] = self.time + 1
        for i in range(self.kept_faces):
            key[i] = x[self.kept[i]]
            key[self.kept_faces] -= key[i]
        self.playing -= rounds
        return self.ended.add(key, rounds)
