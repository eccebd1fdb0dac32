/* An unroller makes the rows of a first-order linear system, a batch at a time. Each term is followed by
   some multiples of it. */
#ifndef PROPP_SYSTEM_ROWS_H
#define PROPP_SYSTEM_ROWS_H

#include "batch.h"
#include "system.h"

#define SYSTEM_ROWS 64
#define SYSTEM_LIMBS (1 << 14) /* a batch ends once its rows hold this much, */
#define SYSTEM_WORK (1 << 21)  /* or after passing over this many limbs */

typedef struct {
    linear_system system;
    int64_t wait, gap, left; /* steps to the next term, steps between terms, terms still to make */
    polynomials ratios;      /* constants: numerator and denominator of each multiple over the row before */
    vector multiple;
    int rows, room;
    mpz_ptr batch; /* numerator and denominator of each row, then two spare numbers */
    int tens;      /* whether base ten pays, as long as the operands are short */
    int spelled;   /* whether the rows are wanted as text, */
    page page;
    long *ends; /* where row i lies between ends[i] and ends[i + 1] */
} unroller;

/* It starts as zeros but for its ratios. */
static inline int unroller_init(unroller *u, int width, int summed)
{
    u->room = SYSTEM_ROWS + u->ratios.count / 2;
    u->batch = integers_new(2 * u->room + 2);
    u->ends = calloc(u->room + 1, sizeof *u->ends);
    polynomials_evaluate(&u->ratios, 0);
    return !u->batch || !u->ends || vector_init(&u->multiple, 1) || system_init(&u->system, width, summed);
}

static inline void unroller_clear(unroller *u)
{
    system_clear(&u->system);
    polynomials_clear(&u->ratios);
    vector_clear(&u->multiple);
    integers_free(u->batch, 2 * u->room + 2);
    page_clear(&u->page);
    free(u->ends);
}

/* Add the system's term and its multiples to the batch. */
static inline void unroller_emit(unroller *u)
{
    linear_system *s = &u->system;
    mpz_ptr term = u->multiple.entry;
    u->multiple.decimal = s->state.decimal;
    lowest_terms(&s->factored, &s->state, 0, term, term + 1, s->factor);
    for (int k = 0;; k += 2) {
        mpz_ptr row = u->batch + 2 * u->rows++;
        if (u->spelled) {
            u->ends[u->rows] = page_fraction(&u->page, term, s->state.decimal);
        }
        for (int i = 0; !u->spelled && i < 2; i++) {
            k < u->ratios.count ? mp.set(row + i, term + i) : exchange(row + i, term + i);
        }
        if (k == u->ratios.count) {
            break;
        }
        fraction_scale(&u->multiple, u->ratios.value + k, u->batch + 2 * u->room);
    }
    if (u->tens && u->left > 1) {
        vector_choose_base(&s->state, limbs(s->factor) + limbs(s->factored.radical));
    }
    s->stocking = s->state.decimal && limbs(s->factor) <= 2;
}

/* Do a bounded amount of work, and leave the rows it gave, if any, in the batch. */
static inline void unroller_fill(unroller *u)
{
    linear_system *s = &u->system;
    long work = 0, held = 0;
    u->page.used = 0;
    u->rows = 0;
    while (u->left && u->rows < SYSTEM_ROWS && held < SYSTEM_LIMBS && work < SYSTEM_WORK) {
        system_step(s);
        long size = vector_limbs(&s->state);
        work += (size + s->factored.count + SYSTEM_ROWS) * system_passes(s);
        if (--u->wait) {
            continue;
        }
        unroller_emit(u);
        held += size * (1 + u->ratios.count / 2);
        u->wait = u->gap;
        u->left--;
    }
}

#endif
