/* An unroller makes the rows of a first-order linear system, a batch at a time. Each term is followed by
   some multiples of it. */
#ifndef PROPP_BATCH_ROWS_H
#define PROPP_BATCH_ROWS_H

#include "batch.h"
#include "system.h"

typedef struct {
    linear_system system;
    polynomials ratios; /* constants: numerator and denominator of each multiple over the row before */
    vector multiple;
    batch batch;
} unroller;

/* It starts as zeros but for its ratios. */
static inline int unroller_init(unroller *u, int width, int summed)
{
    polynomials_evaluate(&u->ratios, 0);
    return batch_init(&u->batch, BATCH_ROWS + u->ratios.count / 2) || vector_init(&u->multiple, 1)
           || system_init(&u->system, width, summed);
}

static inline void unroller_clear(unroller *u)
{
    system_clear(&u->system);
    polynomials_clear(&u->ratios);
    vector_clear(&u->multiple);
    batch_clear(&u->batch);
}

/* Add the system's term and its multiples to the batch. */
static inline void unroller_emit(unroller *u)
{
    linear_system *s = &u->system;
    batch *b = &u->batch;
    mpz_ptr term = u->multiple.entry;
    u->multiple.decimal = s->state.decimal;
    lowest_terms(&s->factored, &s->state, 0, term, term + 1, s->factor);
    for (int k = 0;; k += 2) {
        mpz_ptr row = b->entry + 2 * b->rows++;
        if (b->as_text) {
            b->ends[b->rows] = page_fraction(&b->page, term, s->state.decimal);
        }
        for (int i = 0; !b->as_text && i < 2; i++) {
            k < u->ratios.count ? mp.set(row + i, term + i) : exchange(row + i, term + i);
        }
        if (k == u->ratios.count) {
            break;
        }
        fraction_scale(&u->multiple, u->ratios.value + k, b->entry + 2 * b->room);
    }
    if (b->prefer_decimal && b->left > 1) {
        vector_choose_base(&s->state, limbs(s->factor) + limbs(s->factored.radical));
    }
    s->stocking = s->state.decimal && limbs(s->factor) <= 2;
}

/* Do a bounded amount of work, and leave the rows it gave, if any, in the batch. */
static inline void unroller_fill(unroller *u)
{
    linear_system *s = &u->system;
    batch *b = &u->batch;
    long work = 0, held = 0;
    b->page.used = 0;
    b->rows = 0;
    while (b->left && b->rows < BATCH_ROWS && held < BATCH_LIMBS && work < BATCH_WORK) {
        system_step(s);
        long size = vector_limbs(&s->state);
        work += (size + s->factored.count + BATCH_ROWS) * system_passes(s);
        if (--b->wait) {
            continue;
        }
        unroller_emit(u);
        held += size * (1 + u->ratios.count / 2);
        b->wait = b->gap;
        b->left--;
    }
}

#endif
