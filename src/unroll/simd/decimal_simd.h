/* These functions add up multiples of integers in base 10^18, four or eight limbs at a time, with AVX2 or
   AVX-512. Limbs and weights are cut into halves of nine digits, whose products add up in a word. */
#ifndef PROPP_DECIMAL_SIMD_H
#define PROPP_DECIMAL_SIMD_H

#include "cpu_features.h"
#include "unroll/decimal/radix1e18_scalar.h"

#define HALF INT64_C(1000000000)
#define MOST_LOAD (4 * HALF) /* of the weights that share a pass */
#define SIMD_ROOM 16         /* limbs past its end that a pass may write */

static inline int64_t upper_half(int64_t weight)
{
    return (weight + (weight < 0 ? -HALF : HALF) / 2) / HALF;
}

/* The larger half of a weight, in size. */
static inline int64_t load_of(int64_t weight)
{
    return larger(llabs(upper_half(weight)), llabs(weight - upper_half(weight) * HALF));
}

#ifdef __x86_64__
#define CUT_LIMBS 32 /* a shorter number is not worth cutting */
#define CHUNK 128    /* limbs that are cut at a time */

/* A chunk of limbs on its way: limb i is low[i] + middle[i] HALF + what the one below hands up. Each stage
   has a loop of its own, since one long chain would keep the processor waiting. */
typedef struct {
    uint64_t low[CHUNK], middle[CHUNK], up[CHUNK + 1], carry[CHUNK + 1];
} chunk;

#define JOINED(name, width) name##_##width
#define OF_WIDTH(name, width) JOINED(name, width)
#define OWN(name) OF_WIDTH(name, WIDTH)
#define WIDTH 4
#include "decimal_simd_template.h"
#define WIDTH 8
#include "decimal_simd_template.h"
#endif

/* As sum_multiples, for weights within MOST_LOAD and an x with SIMD_ROOM. */
static inline void decimal_limbs_sum(mp_limb_t *x, long size, const multiple *m, int count)
{
#ifdef __x86_64__
    if (size >= CUT_LIMBS && has_simd(4)) {
        (has_simd(8) ? decimal_sum_simd_8 : decimal_sum_simd_4)(x, size, m, count);
        return;
    }
#endif
    sum_multiples(x, size, m, count);
}

#endif
