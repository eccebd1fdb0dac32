"""Rows of short cells as text, several times as fast as ``%`` formats them."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.long cimport PyLong_AsLongAndOverflow
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.string cimport memcpy, memset

cdef enum:
    WORD_DIGITS = 20
    ROOM = 16384


cdef Py_ssize_t append(bytearray page, Py_ssize_t used, const char *text, Py_ssize_t size, Py_ssize_t before,
                       Py_ssize_t after) except -1:
    """With so many spaces on each side, where that is positive. Returns the bytes that are then in use."""
    before, after = max(before, 0), max(after, 0)
    cdef Py_ssize_t end = used + before + size + after
    if end > len(page):
        PyByteArray_Resize(page, end + ROOM)
    cdef char *at = PyByteArray_AS_STRING(page) + used
    if before or after:
        memset(at, 32, end - used)
    memcpy(at + before, text, size)
    return end


cdef Py_ssize_t append_cell(bytearray page, Py_ssize_t used, cell, Py_ssize_t width) except -1:
    cdef char digits[WORD_DIGITS]
    cdef int overflow = 0
    cdef long number = PyLong_AsLongAndOverflow(cell, &overflow) if type(cell) is int else -1
    cdef Py_ssize_t size = 0, length
    cdef const char *text
    if number > 0:
        while number:
            size += 1
            digits[WORD_DIGITS - size] = 48 + <unsigned long>number % 10
            number = <unsigned long>number // 10
        text, length = digits + WORD_DIGITS - size, size
    else:
        cell = cell if type(cell) is str else str(cell)
        text, length = PyUnicode_AsUTF8AndSize(cell, &size), len(cell)
    return append(page, used, text, size, width - length, -width - length)


def fill(bytearray page not None, tuple pieces not None, tuple widths not None, rows):
    """Append the rows, each cell between two of the ``pieces``, which are bytes. Widths are as for ``%s``."""
    cdef Py_ssize_t i, used = len(page)
    cdef bytes piece
    cdef tuple cells
    try:
        for row in rows:
            cells = tuple(row)
            if len(cells) != len(widths):
                raise ValueError("a row does not fit its columns")
            for i in range(len(widths) + 1):
                piece = pieces[i]
                used = append(page, used, piece, len(piece), 0, 0)
                if i < len(widths):
                    used = append_cell(page, used, cells[i], widths[i])
    finally:
        PyByteArray_Resize(page, used)
