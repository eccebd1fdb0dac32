"""This kernel merges sorted tables of outcomes in int64, as ``merge.h`` describes them. None is empty."""

from libc.stdint cimport int64_t


cdef extern from "merge.h" nogil:
    bint table_in_order(int faces, const int64_t *a, int64_t n)
    int64_t table_union(int faces, const int64_t *a, int64_t n, const int64_t *b, int64_t m)
    void table_merge(int faces, int64_t *a, int64_t n, const int64_t *b, int64_t m, int64_t size)


def in_order(const int64_t[:, ::1] table not None):
    """Whether the columns are distinct and in order."""
    cdef const int64_t *first = &table[0, 0]
    cdef bint ordered
    with nogil:
        ordered = table_in_order(table.shape[0] - 1, first, table.shape[1])
    return ordered


def absorb(table, const int64_t[:, ::1] other not None):
    """Add ``other`` to ``table``, which grows in place. So there must be no view of it."""
    cdef int64_t[:, ::1] view = table
    cdef int64_t size, n = view.shape[1], m = other.shape[1]
    cdef int faces = view.shape[0] - 1
    cdef int64_t *ours = &view[0, 0]
    cdef const int64_t *theirs = &other[0, 0]
    if other.shape[0] != faces + 1:
        raise ValueError("the outcomes have different numbers of faces")
    with nogil:
        size = table_union(faces, ours, n, theirs, m)
    view = None
    table.resize((faces + 1, size), refcheck=False)
    view = table
    ours = &view[0, 0]
    with nogil:
        table_merge(faces, ours, n, theirs, m, size)
