/* A run steps a recurrence and its forcing values together in floating point, and rounds each term. */
#ifndef PROPP_RUN_H
#define PROPP_RUN_H

#include "rounding.h"

#define RUN_WORK (1 << 21) /* products of limbs in one call, roughly */

typedef struct {
    int count;
    floating *window; /* the terms', then `count` - 1 of order 1 for the forcing values */
    int64_t precision;
    int64_t n; /* steps taken: the window holds terms n to n + order - 1 */
    printer printer;
    mpz_t sum, term;
} run;

static inline int run_init(run *r, int count, int64_t precision, int64_t digits)
{
    *r = (run){.count = count, .precision = precision};
    mp.init(r->sum);
    mp.init(r->term);
    printer_init(&r->printer, digits);
    return (r->window = calloc(count, sizeof *r->window)) ? 0 : -1;
}

static inline void run_clear(run *r)
{
    if (!r->count) {
        return;
    }
    for (int k = 0; r->window && k < r->count; k++) {
        floating_clear(r->window + k);
    }
    free(r->window);
    printer_clear(&r->printer);
    mp.clear(r->sum);
    mp.clear(r->term);
}

/* Step until the window holds term `position`, or *work is used up. Returns whether it does.
   Forcing values move only when the next term needs them. */
static inline int run_seek(run *r, int64_t position, int64_t *work)
{
    floating *w = r->window;
    while (r->n + w->order <= position) {
        if (*work <= 0) {
            return 0;
        }
        for (int k = 1; r->n > 0 && k < r->count; k++) {
            if (!w[k].steady) {
                floating_step(w + k, r->n - 1, NULL, 0, r->precision, r->sum, r->term);
            }
        }
        floating_step(w, r->n++, w + 1, r->count - 1, r->precision, r->sum, r->term);
        for (int i = 0; i < w->weights.count; i++) {
            *work -= (r->precision / 64 + w->order + 16) * (1 + limbs(w->weights.value + i));
        }
    }
    return 1;
}

/* Print up to `most` terms, from `position` on and `gap` apart, each into `room` characters of `text`,
   with what print_ball returns in `length`. Does a bounded amount of work, and returns the rows made. */
static inline long run_print(run *r, int64_t position, int64_t gap, long most, char *text, long room,
                             long *length)
{
    floating *w = r->window;
    int64_t work = RUN_WORK;
    long rows = 0;
    for (; rows < most && run_seek(r, position + rows * gap, &work); rows++) {
        int i = position + rows * gap - r->n;
        length[rows] =
            print_ball(&r->printer, text + rows * room, w->mantissa + i, w->exponent, floating_error(w, i));
    }
    return rows;
}

/* As run_print, with what nearest_double returns in `out`. */
static inline long run_round(run *r, int64_t position, int64_t gap, long most, double *out)
{
    floating *w = r->window;
    int64_t work = RUN_WORK;
    long rows = 0;
    for (; rows < most && run_seek(r, position + rows * gap, &work); rows++) {
        int i = position + rows * gap - r->n;
        out[rows] = nearest_double(&r->printer, w->mantissa + i, w->exponent, floating_error(w, i));
    }
    return rows;
}

#endif
