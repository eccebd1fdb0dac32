/* A batch of rows as text. */
#ifndef PROPP_BATCH_H
#define PROPP_BATCH_H

#include "unroll/decimal/radix1e18.h"

typedef struct {
    char *text;
    long used, room;
    int failed; /* memory ran out */
} page;

static inline void page_clear(page *p)
{
    free(p->text);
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
