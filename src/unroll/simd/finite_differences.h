/* These functions evaluate polynomials at consecutive integers, by the method of finite differences.

   A difference is cut into digits with signs. The digits of one place obey the same additions as the whole
   numbers, and have room for several steps before they must carry. Four polynomials move side by side. */
#ifndef PROPP_FINITE_DIFFERENCES_H
#define PROPP_FINITE_DIFFERENCES_H

#include "cpu_features.h"
#include "unroll/arithmetic/single_limb.h"

#define PLACE_BITS 54
#define LEAP 8 /* steps between two carries. Each may double a digit. */
#define SIDES 4

typedef uint64_t sides __attribute__((vector_size(8 * SIDES), aligned(8), may_alias));

typedef struct {
    int count, length, places;
    int step;       /* so many values of the last leap have been given */
    int64_t *digit; /* by group of polynomials, place, falling order, and side */
    int64_t *value; /* those of the last leap: by group, place, step and side */
    int64_t *carry; /* room for one place */
} differences;

static inline void differences_clear(differences *d)
{
    free(d->digit);
    d->digit = NULL;
}

/* Start with zeros. No difference will ever have more than so many bits. Fails without memory. */
static inline int differences_open(differences *d, int count, int length, int64_t bits)
{
    long places = (bits + 1) / PLACE_BITS + 1, rows = (count + SIDES - 1) / SIDES * places;
    free(d->digit);
    *d = (differences){count, length, places, LEAP, calloc(rows * (length + LEAP) + length, sizeof(sides))};
    if (!d->digit) {
        return -1;
    }
    d->value = d->digit + rows * length * SIDES;
    d->carry = d->value + rows * LEAP * SIDES;
    return 0;
}

/* Enter polynomial i, from as many of its first values as it has coefficients. They are used up. */
static inline void differences_set(differences *d, int i, mpz_ptr value, int length)
{
    for (int order = 0; order < length; order++) {
        for (int k = length - 1; order && k >= order; k--) {
            mp.sub(value + k, value + k, value + k - 1);
        }
        for (long place = 0; place < d->places; place++) {
            long at = (i / SIDES * d->places + place + 1) * d->length - 1 - order;
            d->digit[at * SIDES + i % SIDES] = digit_of(value + order, place * PLACE_BITS, PLACE_BITS);
        }
    }
}

/* Note the next values, and move the differences past them. The top place has no carry. */
static inline __attribute__((always_inline)) void leap(differences *d)
{
    const uint64_t half = UINT64_C(1) << (PLACE_BITS - 1), sign = UINT64_C(1) << 63;
    sides *digit = (sides *)d->digit, *value = (sides *)d->value, *carry = (sides *)d->carry;
    for (long rows = (d->count + SIDES - 1) / SIDES * d->places, length = d->length; rows; rows--) {
        sides above[LEAP] = {0};
#pragma GCC unroll 2
        for (long k = 0; k < length; k++) {
            sides x = *digit;
            for (int step = 0; step < LEAP; step++) {
                sides next = x + above[step];
                above[step] = x;
                x = next;
            }
            x += carry[k] + half + sign;
            carry[k] = (x >> PLACE_BITS) - (sign >> PLACE_BITS);
            *digit++ = (x & (2 * half - 1)) - half;
        }
        for (int step = 0; step < LEAP; step++) {
            *value++ = above[step];
        }
    }
    d->step = 0;
}

TARGET_AVX2 static void leap_in_vectors(differences *d)
{
    leap(d);
}

/* z = the number with so many digits, which lie a row of values apart. */
static inline void join_places(mpz_ptr z, const int64_t *digit, long places)
{
    mp_limb_t *x = mp.limbs_write(z, places + 1);
    long size = 0;
    __int128 sum = 0;
    for (int shift = 0; places--; digit += LEAP * SIDES, shift += PLACE_BITS) {
        if (shift >= 64) {
            x[size++] = sum;
            sum >>= 64;
            shift -= 64;
        }
        sum += (__int128)((uint128)*digit << (shift & 63));
    }
    x[size++] = sum;
    x[size++] = sum >> 64;
    if (sum < 0) {
        mp.neg_n(x, x, size);
    }
    mp.limbs_finish(z, sum < 0 ? -size : size);
}

/* The value of each polynomial at the next point. */
static inline void differences_next(differences *d, mpz_ptr value)
{
    if (d->step == LEAP) {
        has_simd(4) ? leap_in_vectors(d) : leap(d);
    }
    for (long i = 0; i < d->count; i++) {
        join_places(value + i, d->value + (i / SIDES * d->places * LEAP + d->step) * SIDES + i % SIDES,
                    d->places);
    }
    d->step++;
}

#endif
