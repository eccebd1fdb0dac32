/* Merge tables of outcomes in place. A table has a row for each face and then one of multiplicities.
 * Its columns are distinct, and in order of length and then of counts. */
#ifndef PROPP_MERGE_H
#define PROPP_MERGE_H

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* The sign of column i of a, less column j of b. A row of a has n entries, and one of b has m. */
INLINE int compare(int faces, const int64_t *a, int64_t n, int64_t i, const int64_t *b, int64_t m, int64_t j)
{
    int64_t longer = 0;
    int64_t first = 0;
    for (int face = faces - 1; face >= 0; face--) {
        int64_t difference = a[face * n + i] - b[face * m + j];
        longer += difference;
        first = difference ? difference : first;
    }
    longer = longer ? longer : first;
    return (longer > 0) - (longer < 0);
}

static int table_in_order(int faces, const int64_t *a, int64_t n)
{
    for (int64_t i = 1; i < n; i++) {
        if (compare(faces, a, n, i - 1, a, n, i) >= 0) {
            return 0;
        }
    }
    return 1;
}

INLINE int64_t union_of(int faces, const int64_t *a, int64_t n, const int64_t *b, int64_t m)
{
    int64_t i = 0;
    int64_t j = 0;
    int64_t both = 0;
    while (i < n && j < m) {
        int sign = compare(faces, a, n, i, b, m, j);
        both += !sign;
        i += sign <= 0;
        j += sign >= 0;
    }
    return n + m - both;
}

/* Spread the rows of a from n entries to `size`, that of the union, and merge b in from the far end.
 * The column written is never before the one of a that is read, so nothing unread is lost. */
INLINE void merge_of(int faces, int64_t *a, int64_t n, const int64_t *b, int64_t m, int64_t size)
{
    for (int row = faces; row > 0; row--) {
        memmove(a + row * size, a + row * n, n * sizeof *a);
    }
    int64_t i = n - 1;
    int64_t j = m - 1;
    for (int64_t to = size - 1; i >= 0 && j >= 0; to--) {
        int sign = compare(faces, a, size, i, b, m, j);
        int64_t ours = -(int64_t)(sign >= 0); /* masks, as a branch would be a guess */
        int64_t theirs = -(int64_t)(sign <= 0);
        for (int face = 0; face < faces; face++) {
            a[face * size + to] = (a[face * size + i] & ours) | (b[face * m + j] & theirs);
        }
        a[faces * size + to] = (a[faces * size + i] & ours) + (b[faces * m + j] & theirs);
        i += ours;
        j += theirs;
    }
    for (int row = 0; row <= faces; row++) {
        memcpy(a + row * size, b + row * m, (j + 1) * sizeof *a);
    }
}

/* For a coin the loops over the faces are unrolled. */
static int64_t table_union(int faces, const int64_t *a, int64_t n, const int64_t *b, int64_t m)
{
    return faces == 2 ? union_of(2, a, n, b, m) : union_of(faces, a, n, b, m);
}

static void table_merge(int faces, int64_t *a, int64_t n, const int64_t *b, int64_t m, int64_t size)
{
    if (faces == 2) {
        merge_of(2, a, n, b, m, size);
    } else {
        merge_of(faces, a, n, b, m, size);
    }
}

#endif
