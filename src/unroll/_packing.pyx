"""A rational as bytes: the signed number of 64-bit words above the line, the number below, then the words.

Everything is little-endian. Unpacking trusts that the fraction is in lowest terms.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from gmpy2 cimport GMPy_MPQ_New, mpq, mpz_ptr, mpz_srcptr
from libc.string cimport memcpy

from _binding cimport mpq_denref, mpq_numref
from _gmp cimport bind

from struct import Struct


cdef extern from "shared/binding.h" nogil:
    void *mp_export "mp.export"(void *, size_t *, int, size_t, int, size_t, mpz_srcptr)
    void mp_import "mp.import"(mpz_ptr, size_t, int, size_t, int, size_t, const void *)
    void *mp_limbs_write "mp.limbs_write"(mpz_ptr, long)
    void mp_limbs_finish "mp.limbs_finish"(mpz_ptr, long)
    const void *limbs_of(mpz_srcptr)
    long limbs(mpz_srcptr)
    int mpz_sgn(mpz_srcptr)
    void negate(mpz_ptr)

cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN

bind()

cdef object HEAD = Struct("<qq")


cdef void load(mpz_ptr number, const char *words, long count) noexcept:
    """GMP imports words that are not aligned a byte at a time, so copy them if their order allows."""
    if PY_LITTLE_ENDIAN and count:
        memcpy(mp_limbs_write(number, count), words, 8 * count)
        mp_limbs_finish(number, count)
    else:
        mp_import(number, count, -1, 8, -1, 0, words)


cdef char *put_number(char *at, long number, int size) noexcept:
    cdef int i
    for i in range(size):
        at[i] = <char>(number >> 8 * i)
    return at + size


cdef char *put_words(char *at, mpz_srcptr number) noexcept:
    if PY_LITTLE_ENDIAN:
        memcpy(at, limbs_of(number), 8 * limbs(number))
    else:
        mp_export(at, NULL, -1, 8, -1, 0, number)
    return at + 8 * limbs(number)


def pack(dict row not None):
    """Each name, after its length in four bytes, and then its rational. TypeError if that is no mpq."""
    cdef mpq number
    cdef bytes name
    cdef list items = [(key.encode(), value) for key, value in row.items()]
    cdef Py_ssize_t size = 0
    for name, number in items:
        if number is None:
            raise TypeError("a coefficient is missing")
        size += 20 + len(name) + 8 * (limbs(mpq_numref(number.q)) + limbs(mpq_denref(number.q)))
    cdef bytes data = PyBytes_FromStringAndSize(NULL, size)
    cdef char *at = PyBytes_AS_STRING(data)
    for name, number in items:
        at = put_number(at, len(name), 4)
        memcpy(at, PyBytes_AS_STRING(name), len(name))
        at = put_number(at + len(name), mpz_sgn(mpq_numref(number.q)) * limbs(mpq_numref(number.q)), 8)
        at = put_number(at, limbs(mpq_denref(number.q)), 8)
        at = put_words(put_words(at, mpq_numref(number.q)), mpq_denref(number.q))
    return data


def unpack(bytes data not None, Py_ssize_t at):
    """The rational that starts at ``at``, and where it ends. ValueError if there is none."""
    if not 0 <= at <= len(data) - HEAD.size:
        raise ValueError("a number is cut short")
    above, below = HEAD.unpack_from(data, at)
    end = at + HEAD.size + 8 * (abs(above) + below)
    if below < 1 or end > len(data):
        raise ValueError("a number is cut short")
    cdef mpq number = GMPy_MPQ_New(NULL)
    cdef const char *words = PyBytes_AS_STRING(data) + at + <Py_ssize_t>HEAD.size
    cdef size_t top = abs(above)
    load(mpq_numref(number.q), words, top)
    load(mpq_denref(number.q), words + 8 * top, below)
    if above < 0:
        negate(mpq_numref(number.q))
    if not limbs(mpq_denref(number.q)):
        raise ValueError("a denominator is zero")
    return number, end
