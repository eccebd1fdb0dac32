"""Single steps of a recurrence modulo one word. The method is in ``word_steps.h``."""

from _binding cimport allocated
from _gmp cimport bind
from cpython.exc cimport PyErr_CheckSignals
from gmpy2 cimport GMPy_MPZ_New, mpz, mpz_ptr
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

bind()


cdef extern from "word_steps.h" nogil:
    enum: WORD_BATCH

    ctypedef struct word_modulus:
        pass

    ctypedef struct word_polynomial:
        int length, source
        uint64_t *difference

    ctypedef struct word_stepper:
        word_modulus modulus
        int order, weights, forcings
        word_polynomial *polynomial
        uint64_t *window
        uint64_t *forcing
        uint64_t made[WORD_BATCH]

    word_modulus word_modulus_of(uint64_t m)
    bint word_steps(word_stepper *, int count)
    void mp_set_ui "mp.set_ui"(mpz_ptr, unsigned long)

cdef enum:
    BATCHES_BETWEEN_SIGNALS = 16


cdef mpz integer(uint64_t word):
    cdef mpz made = GMPy_MPZ_New(NULL)
    mp_set_ui(made.z, word)
    return made


cdef class WordStepper:
    cdef word_stepper stepper
    cdef uint64_t *words

    def __cinit__(self, modulus, int order, sources, differences, entries):
        cdef word_stepper *s = &self.stepper
        cdef int i, k, width = len(entries)
        s.order, s.weights, s.forcings = order, len(sources), width - order
        if not (2 <= modulus <= 2**64 and 1 <= order <= width and all(differences)):
            raise ValueError("the modulus, the order or a polynomial is out of range")
        if len(differences) != s.weights + s.forcings + 1 or any([not 0 <= x < width for x in sources]):
            raise ValueError("the polynomials do not fit the entries")
        s.modulus = word_modulus_of(int(modulus % 2**64))
        s.polynomial = <word_polynomial *>allocated(calloc(len(differences), sizeof(word_polynomial)))
        self.words = <uint64_t *>allocated(
            calloc(width + WORD_BATCH + sum(map(len, differences)), sizeof(uint64_t))
        )
        s.window, s.forcing = self.words, self.words + order + WORD_BATCH
        for i in range(width):
            self.words[i if i < order else i + WORD_BATCH] = int(entries[i] % modulus)
        cdef uint64_t *unused = s.forcing + s.forcings
        for i, row in enumerate(differences):
            s.polynomial[i].length, s.polynomial[i].difference = len(row), unused
            s.polynomial[i].source = sources[i] if i < s.weights else 0
            for k in range(len(row)):
                unused[k] = int(row[k] % modulus)
            unused += len(row)

    def __dealloc__(self):
        free(self.stepper.polynomial)
        free(self.words)

    def run(self, long steps, long wait, long stride):
        cdef list terms = []
        cdef long count = 0
        cdef int _batch
        cdef bint units = True
        if wait < 0 or stride < 1:
            raise ValueError("the wait or the stride is out of range")
        while steps > 0:
            with nogil:
                for _batch in range(BATCHES_BETWEEN_SIGNALS):
                    count = min(steps, <long>WORD_BATCH)
                    units = word_steps(&self.stepper, count)
                    steps -= count
                    if wait < count or not (units and steps):
                        break
                    wait -= count
                    count = 0
            if not units:
                raise ZeroDivisionError("a divisor is no unit")
            while wait < count:
                terms.append(integer(self.stepper.made[wait]))
                wait += stride
            wait -= count
            PyErr_CheckSignals()
        return terms

    def entries(self):
        cdef word_stepper *s = &self.stepper
        window = [integer(s.window[i]) for i in range(s.order)]
        return window + [integer(s.forcing[i]) for i in range(s.forcings)]
