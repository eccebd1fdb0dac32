/* This kernel sums many terms of a series for each row of a table. From one row to the next, it multiplies
   each term by powers of polynomials at that term's point.

   Nothing here cancels: points and coefficients are not negative, and terms of each sign are summed apart. So
   the caller can bound the error by counting roundings. A number is an exponent and then `size` limbs, of
   which the top is not zero unless all are. Each operation cuts off less than 2 / 2^(64 (size - 1)) of its
   result. */
#ifndef PROPP_TERMS_H
#define PROPP_TERMS_H

#include <string.h>

#include "shared/binding.h"

#define ZERO_EXPONENT (INT64_MIN / 2)
#define INLINE static inline __attribute__((always_inline))

typedef mp_limb_t *number; /* its exponent is signed, and counts limbs */

/* A term is above / below, and gains its ratio in each row. */
enum { POINT, RATIO, ABOVE, BELOW, TERM_NUMBERS };
enum { PRODUCT, VALUE = 2, POWER, SUMS, SCRATCH_NUMBERS = SUMS + 4 };

/* A polynomial, from its top coefficient down, to a power that is not zero. */
typedef struct {
    number coefficient;
    int64_t length, exponent;
} factor;

typedef struct {
    long size, count;
    int rising;          /* whether the ratios are other than 1 */
    unsigned char *sign; /* of each term in its low bit, and of its ratio in the next */
    number term, scratch;
} terms;

INLINE int64_t exponent_of(const mp_limb_t *x)
{
    return (int64_t)*x;
}

/* out may be a or b. `p` is room for twice the size. */
INLINE void multiply(number out, const mp_limb_t *a, const mp_limb_t *b, mp_limb_t *restrict p, long size)
{
    if (__builtin_constant_p(size)) {
        for (long i = 0; i < size; i++) {
            unsigned __int128 sum = 0;
            for (long j = 0; j < size; j++) {
                sum = (sum >> 64) + (unsigned __int128)a[1 + i] * b[1 + j] + (i ? p[i + j] : 0);
                p[i + j] = sum;
            }
            p[i + size] = sum >> 64;
        }
    } else {
        mp.mul_n(p, a + 1, b + 1, size);
    }
    int shorter = !p[2 * size - 1];
    *out = exponent_of(a) + exponent_of(b) + size - shorter;
    for (long i = 0; i < size; i++) {
        out[1 + i] = shorter ? p[size + i - 1] : p[size + i];
    }
}

/* x += y. */
INLINE void add(number x, const mp_limb_t *y, long size)
{
    const mp_limb_t *high = exponent_of(x) < exponent_of(y) ? y : x, *low = high == x ? y : x;
    uint64_t gap = *high - *low;
    unsigned __int128 sum = 0;
    *x = *high;
    for (long i = 1; i <= size; i++) {
        sum = (sum >> 64) + high[i] + (i + gap <= (uint64_t)size ? low[i + gap] : 0);
        x[i] = sum;
    }
    if (sum >> 64) {
        memmove(x + 1, x + 2, (size - 1) * sizeof *x);
        x[size] = 1;
        ++*x;
    }
}

INLINE void set_whole(number x, int one, long size)
{
    memset(x, 0, (size + 1) * sizeof *x);
    *x = one ? 1 - size : ZERO_EXPONENT;
    x[size] = one;
}

INLINE void move_term(const terms *t, number term, const factor *f, int factors, mp_limb_t *p, long size)
{
    long width = size + 1;
    number value = t->scratch + VALUE * width, power = t->scratch + POWER * width;
    for (; factors--; f++) {
        memcpy(value, f->coefficient, width * sizeof *value);
        for (long i = 1; i < f->length; i++) {
            multiply(value, value, term + POINT * width, p, size);
            add(value, f->coefficient + i * width, size);
        }
        uint64_t e = llabs(f->exponent);
        memcpy(power, value, width * sizeof *power);
        for (int bit = 62 - __builtin_clzll(e); bit >= 0; bit--) {
            multiply(power, power, power, p, size);
            if (e >> bit & 1) {
                multiply(power, power, value, p, size);
            }
        }
        number side = term + (f->exponent > 0 ? ABOVE : BELOW) * width;
        multiply(side, side, power, p, size);
    }
    if (t->rising) {
        multiply(term + ABOVE * width, term + ABOVE * width, term + RATIO * width, p, size);
    }
    term[ABOVE * width] -= term[BELOW * width];
    term[BELOW * width] = 0;
}

INLINE void move_terms(const terms *t, const factor *f, int factors, mp_limb_t *p, long size)
{
    long width = size + 1;
    number sums = t->scratch + SUMS * width, part = t->scratch + VALUE * width, term = t->term;
    for (int i = 0; i < 4; i++) {
        set_whole(sums + i * width, i % 2, size);
    }
    for (long i = 0; i < t->count; i++, term += TERM_NUMBERS * width) {
        move_term(t, term, f, factors, p, size);
        t->sign[i] ^= t->sign[i] >> 1;
        number above = sums + 2 * (t->sign[i] & 1) * width, below = above + width;
        multiply(part, term + ABOVE * width, below, p, size);
        multiply(above, above, term + BELOW * width, p, size);
        add(above, part, size);
        multiply(below, below, term + BELOW * width, p, size);
    }
}

/* Go to the next row. That leaves at SUMS two fractions: the sizes of the positive terms, and of the
   negative. Constant sizes keep the limbs in registers. */
static void terms_move(const terms *t, const factor *f, int factors)
{
    mp_limb_t p[8];
    t->size == 3   ? move_terms(t, f, factors, p, 3)
    : t->size == 4 ? move_terms(t, f, factors, p, 4)
                   : move_terms(t, f, factors, t->scratch + PRODUCT, t->size);
}

#endif
