/* A batch holds the rows that one call of an exact kernel has made, as fractions and perhaps as text. */
#ifndef PROPP_BATCH_H
#define PROPP_BATCH_H

#include "unroll/decimal/radix1e18.h"

#define BATCH_ROWS 64
#define BATCH_LIMBS (1 << 14) /* a batch ends once its rows hold this much, */
#define BATCH_WORK (1 << 21)  /* or after passing over this many limbs */

typedef struct {
    char *text;
    long used, room;
    int failed; /* memory ran out */
} page;

typedef struct {
    int64_t wait, gap, left; /* steps to the next term, steps between terms, terms still to make */
    int rows, room;
    mpz_ptr entry;      /* numerator and denominator of each row, then two spare numbers */
    int prefer_decimal; /* whether base ten pays, as long as the operands are short */
    int as_text;        /* whether the rows are wanted as text, */
    page page;
    long *ends; /* where row i lies between ends[i] and ends[i + 1] */
} batch;

static inline int batch_init(batch *b, int room)
{
    *b = (batch){.room = room, .entry = integers_new(2 * room + 2), .ends = calloc(room + 1, sizeof(long))};
    return !b->entry || !b->ends;
}

static inline void batch_clear(batch *b)
{
    integers_free(b->entry, 2 * b->room + 2);
    free(b->page.text);
    free(b->ends);
}

/* Append z, after a mark unless that is 0. */
static inline void page_write(page *p, char mark, mpz_srcptr z, int decimal)
{
    long needed = p->used + (decimal ? limbs(z) : decimal_limbs(z)) * BASE_DIGITS + 4;
    if (needed > p->room) {
        char *grown = realloc(p->text, needed + needed / 2);
        if (!grown) {
            p->failed = 1;
            return;
        }
        p->text = grown;
        p->room = needed + needed / 2;
    }
    if (mark) {
        p->text[p->used++] = mark;
    }
    if (!decimal) {
        p->used += strlen(mp.get_str(p->text + p->used, 10, z));
        return;
    }
    if (mpz_sgn(z) < 0) {
        p->text[p->used++] = '-';
    }
    p->used = decimal_print(p->text + p->used, z) - p->text;
}

/* Append row[0] / row[1]. Returns where it ends. */
static inline long page_fraction(page *p, mpz_srcptr row, int decimal)
{
    page_write(p, 0, row, decimal);
    if (!is_one(row + 1)) {
        page_write(p, '/', row + 1, decimal);
    }
    return p->used;
}

#endif
