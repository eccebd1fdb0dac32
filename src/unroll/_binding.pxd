# What the sequence kernels need of GMP, and the way from Python's numbers to the kernels' structures.

from gmpy2 cimport mpq, mpz, mpz_ptr, mpz_srcptr
from libc.stdlib cimport calloc


cdef extern from "shared/binding.h" nogil:
    void mp_set "mp.set"(mpz_ptr, mpz_srcptr)
    mpz_ptr integers_new(size_t count)
    long bits(mpz_srcptr)
    bint is_one(mpz_srcptr)
    void exchange(mpz_ptr, mpz_ptr)
    mpz_ptr mpq_numref(void *)
    mpz_ptr mpq_denref(void *)

cdef extern from "unroll/arithmetic/polynomial.h" nogil:
    ctypedef struct polynomial:
        int length
        mpz_ptr coefficient

    ctypedef struct polynomials:
        int count
        polynomial *item
        mpz_ptr value

    void polynomials_clear(polynomials *)

cdef extern from "unroll/arithmetic/rational_vector.h" nogil:
    ctypedef struct vector:
        int width
        mpz_ptr entry

    int vector_init(vector *, int width)
    void vector_clear(vector *)
    long vector_limbs(const vector *)
    void vector_set(vector *, int i, mpz_srcptr top, mpz_srcptr bottom)


cdef inline void *allocated(void *memory) except NULL:
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline int load_integer(mpz_ptr out, object integer) except -1:
    cdef mpz value = mpz(integer)
    mp_set(out, value.z)
    return 0


cdef inline int load_polynomials(polynomials *out, object items) except -1:
    """Fill a zeroed list. It can be cleared even if this fails half way."""
    cdef int i, k
    out.count = len(items)
    out.item = <polynomial *>allocated(calloc(out.count + 1, sizeof(polynomial)))
    out.value = <mpz_ptr>allocated(integers_new(out.count))
    for i in range(out.count):
        out.item[i].length = len(items[i])
        out.item[i].coefficient = <mpz_ptr>allocated(integers_new(out.item[i].length))
        for k in range(out.item[i].length):
            load_integer(out.item[i].coefficient + k, items[i][k])
    return 0


cdef inline int load_vector(vector *out, object values) except -1:
    """Fill a vector of zeros with rationals."""
    cdef int i
    cdef mpq value
    for i in range(out.width):
        value = mpq(values[i])
        with nogil:
            vector_set(out, i, mpq_numref(value.q), mpq_denref(value.q))
    return 0
