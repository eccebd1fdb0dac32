/* These functions repeat a step of a recurrence modulo each prime of the denominator, and so keep the
   images of factored_denominator.h up to date. */
#ifndef PROPP_MODULAR_IMAGES_H
#define PROPP_MODULAR_IMAGES_H

#include "factored_denominator.h"

/* Slot `target` becomes sum(weight[t] * slot[source[t]]) / divisor. */
typedef struct {
    int target, terms;
    const int *source;
    mpz_srcptr weight, divisor;
} combination;

/* One reduction for each residue: the sizes of the weights add up to a word, so it ends below
   the modulus. */
static inline __attribute__((always_inline)) void images_single_limb(factored_denominator *f,
                                                                     const combination *c,
                                                                     const int64_t *restrict weight,
                                                                     int width, int terms)
{
    const bundle *restrict q = f->bundle;
    const int *restrict source = c->source;
    int64_t *restrict s = f->image, divisor = weight[terms];
    int target = c->target;
    for (long left = f->bundles; left; left--, q++, s += width) {
        __int128 sum = 0;
        for (int t = 0; t < terms; t++) {
            sum += (__int128)weight[t] * s[source[t]];
        }
        for (int i = 0; i < width; i++) {
            if (i != target) {
                s[i] = reduce((__int128)divisor * s[i], q->modulus, q->inverse);
            }
        }
        s[target] = reduce(sum, q->modulus, q->inverse);
    }
}

/* z / 2^(64 length) modulo m, the modulus, at most m / 2 + 2 in size. */
static inline int64_t reduce_limbs(mpz_srcptr z, long length, const bundle *q)
{
    int64_t r = 0;
    for (long i = 0; i < length; i++) {
        r = reduce((__int128)r + (i < limbs(z) ? z->_mp_d[i] : 0), q->modulus, q->inverse);
    }
    return z->_mp_size < 0 ? -r : r;
}

/* Weights of any size are first reduced, all by the same power of 2^64. */
static inline void images_multi_limb(factored_denominator *f, const combination *c)
{
    long length = limbs(c->divisor);
    for (int t = 0; t < c->terms; t++) {
        length = larger(length, limbs(c->weight + t));
    }
    for (long b = 0; b < f->bundles; b++) {
        const bundle *q = f->bundle + b;
        int64_t *s = f->image + b * f->width, sum = 0, p = q->modulus;
        for (int t = 0; t < c->terms; t++) {
            sum += reduce((__int128)reduce_limbs(c->weight + t, length, q) * s[c->source[t]], p, q->inverse);
            sum += (sum <= -p ? p : 0) - (sum >= p ? p : 0);
        }
        int64_t divisor = reduce_limbs(c->divisor, length, q);
        for (int i = 0; i < f->width; i++) {
            s[i] = reduce((__int128)divisor * s[i], p, q->inverse);
        }
        s[c->target] = sum;
    }
}

/* Images have no scale, so a division of one slot is a multiplication of the others.
   `words` is room for the weights. */
static inline void images_combine(factored_denominator *f, const combination *c, int64_t *words)
{
    uint64_t total = 0;
    if (!f->count) {
        return;
    }
    for (int t = 0; t <= c->terms; t++) {
        mpz_srcptr weight = t < c->terms ? c->weight + t : c->divisor;
        words[t] = word(weight);
        total += low_limb(weight);
        if (!is_word(weight) || total >= WORD_LIMIT) {
            images_multi_limb(f, c);
            return;
        }
    }
    /* Constant bounds let the compiler unroll the common shapes. */
    switch (c->terms == f->width ? f->width : 0) {
    case 2:
        images_single_limb(f, c, words, 2, 2);
        return;
    case 3:
        images_single_limb(f, c, words, 3, 3);
        return;
    case 4:
        images_single_limb(f, c, words, 4, 4);
        return;
    default:
        images_single_limb(f, c, words, f->width, c->terms);
        return;
    }
}

#endif
