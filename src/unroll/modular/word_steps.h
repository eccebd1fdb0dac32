/* These functions step a recurrence modulo one word, where every divisor is a unit.

   The polynomials of a step move on by finite differences. The divisors of a batch of steps are inverted
   together, by Montgomery's trick: one inversion for the batch, and three products for each step. */
#ifndef PROPP_WORD_STEPS_H
#define PROPP_WORD_STEPS_H

#include "unroll/arithmetic/single_limb.h"

#define WORD_BATCH 512

/* The value 0 stands for 2^64. A power of two has no reciprocal, since a mask reduces by it. */
typedef struct {
    uint64_t value;
    reciprocal by;
} word_modulus;

static inline word_modulus word_modulus_of(uint64_t m)
{
    return (word_modulus){m, m & (m - 1) ? reciprocal_of(m) : (reciprocal){0}};
}

/* The residue of t, whose high word is below the modulus. */
static inline uint64_t word_reduce(uint128 t, word_modulus m)
{
    uint64_t rest;
    if (!m.by.d) {
        return (uint64_t)t & (m.value - 1);
    }
    divide_shifted(t << (m.by.shift & 63), m.by, &rest);
    return rest >> m.by.shift;
}

static inline uint64_t word_product(uint64_t a, uint64_t b, word_modulus m)
{
    return word_reduce((uint128)a * b, m);
}

static inline uint64_t word_sum(uint64_t a, uint64_t b, word_modulus m)
{
    uint64_t room = m.value - b;
    return a - room + (m.value & -(uint64_t)(a < room));
}

/* The inverse of a, by Euclid's algorithm, or 0 if it has none. */
static inline uint64_t word_inverse(uint64_t a, word_modulus m)
{
    if (!m.by.d) {
        return a & 1 ? word_reduce(odd_inverse(a), m) : 0;
    }
    uint64_t b = m.value, x = 1, y = 0;
    int negative = 0;
    for (; a > 1; negative = !negative) {
        uint64_t rest = b % a, next = y + b / a * x;
        b = a;
        a = rest;
        y = x;
        x = next;
    }
    return !a ? 0 : negative ? m.value - x : x;
}

/* A polynomial is its value at the present step, and then its differences. */
typedef struct {
    int length, source;
    uint64_t *difference;
} word_polynomial;

/* Return the value, and move on to the next step. */
static inline uint64_t word_next(const word_polynomial *p, word_modulus m)
{
    uint64_t *d = p->difference, value = d[0];
    for (int i = 1, length = p->length; i < length; i++) {
        d[i - 1] = word_sum(d[i - 1], d[i], m);
    }
    return value;
}

/* The polynomials are the weights, then a multiplier for each forcing value, and last the divisor. The source
   of a weight counts through the window and then through the forcing values. */
typedef struct {
    word_modulus modulus;
    int order, weights, forcings;
    word_polynomial *polynomial;
    uint64_t *window; /* with room for a batch after it */
    uint64_t *forcing;
    uint64_t made[WORD_BATCH];
} word_stepper;

/* Invert the next divisors. Returns whether they are all units. */
static inline int word_invert_divisors(word_stepper *s, uint64_t *inverse, int count)
{
    word_modulus m = s->modulus;
    uint64_t divisor[WORD_BATCH], product = 1;
    for (int j = 0; j < count; j++) {
        inverse[j] = product;
        divisor[j] = word_next(s->polynomial + s->weights + s->forcings, m);
        product = word_product(product, divisor[j], m);
    }
    if (!(product = word_inverse(product, m))) {
        return 0;
    }
    for (int j = count - 1; j >= 0; j--) {
        inverse[j] = word_product(inverse[j], product, m);
        product = word_product(product, divisor[j], m);
    }
    return 1;
}

/* Put the next terms, a batch at most, into `made`. Returns whether all their divisors were units. */
static inline int word_steps(word_stepper *s, int count)
{
    const word_modulus m = s->modulus;
    const word_polynomial *multiplier = s->polynomial + s->weights, *divisor = multiplier + s->forcings;
    const int order = s->order, divides = divisor->length > 1 || divisor->difference[0] != 1;
    uint64_t inverse[WORD_BATCH];
    if (divides && !word_invert_divisors(s, inverse, count)) {
        return 0;
    }
    for (int j = 0; j < count; j++) {
        uint64_t *window = s->window + j, high = 0, low = 0;
        for (const word_polynomial *p = s->polynomial; p < multiplier; p++) {
            uint64_t entry = p->source < order ? window[p->source] : s->forcing[p->source - order];
            uint128 sum = (uint128)word_next(p, m) * entry + low;
            low = sum;
            high = word_sum(high, sum >> 64, m);
        }
        uint64_t term = word_reduce((uint128)high << 64 | low, m);
        s->made[j] = window[order] = divides ? word_product(term, inverse[j], m) : term;
        for (int i = 0; i < s->forcings; i++) {
            uint64_t h = word_product(s->forcing[i], word_next(multiplier + i, m), m);
            s->forcing[i] = divides ? word_product(h, inverse[j], m) : h;
        }
    }
    memmove(s->window, s->window + count, order * sizeof *s->window);
    return 1;
}

#endif
