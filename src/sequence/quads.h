/* sum_multiples with AVX2, four limbs to a vector. Limbs and weights are cut into halves of nine digits,
   whose products add up in a word. */
#ifndef PROPP_QUADS_H
#define PROPP_QUADS_H

#include "places.h"

#define HALF INT64_C(1000000000)
#define MOST_LOAD (4 * HALF) /* of the weights that share a pass */
#define QUAD_ROOM 8          /* limbs past its end that a pass may write */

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
#include <immintrin.h>

#define QUAD_LIMBS 32 /* a shorter number is not worth cutting */
#define CHUNK 128     /* limbs that are cut at a time */
#define AVX2 static inline __attribute__((target("avx2")))

typedef uint64_t quad __attribute__((vector_size(32), aligned(8), may_alias));

AVX2 quad spread(uint64_t x)
{
    return (quad){x, x, x, x};
}

/* These two take the low 32 bits of each lane: with a sign, and without. */
AVX2 quad times(quad x, quad y)
{
    return (quad)_mm256_mul_epi32((__m256i)x, (__m256i)y);
}

AVX2 quad scaled(quad x, uint64_t y)
{
    return (quad)_mm256_mul_epu32((__m256i)x, (__m256i)spread(y));
}

/* For y < 1.2 BASE, an h that leaves y - h HALF below 0.84 HALF in size. */
AVX2 quad upper_halves(quad y)
{
    return (scaled(y >> 29, ((uint64_t)1 << 61) / HALF) + 3500000000) >> 32;
}

AVX2 quad *quad_at(const uint64_t *limb)
{
    return (quad *)limb;
}

/* Both halves of each limb from `from` up to about `to`, side by side in a word. Limbs outside x are zero. */
AVX2 void cut_limbs(uint64_t *out, const multiple *x, long from, long to)
{
    const uint64_t *limb = x->limb;
    for (long i = from, size = x->size; i < to; i += 4, out += 4) {
        quad y = spread(0);
        if (0 <= i && i + 4 <= size) {
            y = *quad_at(limb + i);
        } else if (-4 < i && i < size) {
            quad inside = (quad)((quad){0, 1, 2, 3} + i < (uint64_t)size);
            y = (quad)_mm256_maskload_epi64((const long long *)limb + i, (__m256i)inside);
        }
        quad high = upper_halves(y);
        *quad_at(out) =
            (quad)_mm256_blend_epi32((__m256i)(y - scaled(high, HALF)), (__m256i)(high << 32), 0xaa);
    }
}

/* Karatsuba's three products, summed: of the lower halves, of the upper halves, and of the sums of both. */
typedef struct {
    quad low, high, both;
} products;

AVX2 void add_products(products *sum, const uint64_t *halves, const products *weight)
{
    quad low = *quad_at(halves), high = low >> 32;
    sum->low += times(low, weight->low);
    sum->high += times(high, weight->high);
    sum->both += times(low + high, weight->both);
}

/* A chunk of limbs on its way: limb i is low[i] + middle[i] HALF + what the one below hands up. Each stage has a
   loop of its own, since one long chain would keep the processor waiting. */
typedef struct {
    uint64_t low[CHUNK], middle[CHUNK], up[CHUNK + 1], carry[CHUNK + 1];
} chunk;

/* With the load in bounds, the coefficients of HALF's powers are below 3.4, 7.4 and 4.1 BASE in size. The middle
   one is shortened with 2^32 = 4 HALF + a rest, and biased to be positive. */
AVX2 void keep_products(chunk *c, long i, products sum)
{
    const uint64_t bias = 600000000;
    quad middle = sum.both - sum.low - sum.high, top = middle >> 32;
    *quad_at(c->low + i) = sum.low;
    *quad_at(c->middle + i) = times(top, spread((1L << 32) - 4 * HALF)) + (middle & UINT32_MAX) + bias * HALF;
    *quad_at(c->up + i + 1) = sum.high + times(top, spread(4)) - bias;
}

/* Write the limbs, but for a rare carry of one either way. Returns whether there is such. */
AVX2 int settle_chunk(uint64_t *x, chunk *c, long length)
{
    const uint64_t inverse = ((wide)1 << 90) / BASE + 1, bias = 9;
    for (long i = 0; i < length; i += 4) {
        quad middle = *quad_at(c->middle + i), high = upper_halves(middle);
        *quad_at(c->low + i) += times(middle - scaled(high, HALF), spread(HALF)) + bias * BASE;
        *quad_at(c->up + i + 1) += high;
    }
    for (long i = 0; i < length; i += 4) {
        quad t = *quad_at(c->low + i) + *quad_at(c->up + i), q = scaled((t >> 32) + 1, inverse) >> 58;
        *quad_at(c->low + i) = t - scaled(q, BASE) - (scaled(q, BASE >> 32) << 32);
        *quad_at(c->carry + i + 1) = q - bias;
    }
    quad outside = spread(0);
    for (long i = 0; i < length; i += 4) {
        quad limb = *quad_at(x + i) = *quad_at(c->low + i) + *quad_at(c->carry + i);
        outside |= limb | (BASE - 1 - limb);
    }
    *c->up = c->up[length];
    *c->carry = c->carry[length];
    return _mm256_movemask_pd((__m256d)outside);
}

/* Cut what so many limbs of the sum need, and point to each multiple's halves. Those of one number with
   consecutive shifts are shared. */
AVX2 void cut_multiples(const uint64_t **y, uint64_t *room, const multiple *m, int count, long from,
                        long length)
{
    for (int t = 0, end = 1; t < count; end++) {
        if (end == count || m[end].limb != m[t].limb || m[end].shift != m[end - 1].shift + 1) {
            int more = end - 1 - t;
            cut_limbs(room, m + t, from - m[t].shift - more, from - m[t].shift + length);
            for (; t < end; t++) {
                y[t] = room + (end - 1 - t);
            }
            room += length + more + 3;
        }
    }
}

AVX2 void sum_quads(uint64_t *x, long size, const multiple *m, int count)
{
    uint64_t halves[GROUP * (CHUNK + 4)];
    const uint64_t *y[GROUP];
    products weight[GROUP];
    for (int t = 0; t < count; t++) {
        int64_t high = upper_half(m[t].weight), low = m[t].weight - high * HALF;
        weight[t] = (products){spread(low), spread(high), spread(low + high)};
    }
    chunk c;
    *c.up = *c.carry = 0;
    long unsettled = size;
    for (long from = 0; from < size; from += CHUNK) {
        long length = smaller(CHUNK, (size - from + 7) & -8);
        cut_multiples(y, halves, m, count, from, length);
        for (long i = 0; i < length; i += 8) {
            products first = {0}, second = {0};
            for (int t = 0; t < count; t++) {
                add_products(&first, y[t] + i, weight + t);
                add_products(&second, y[t] + i + 4, weight + t);
            }
            keep_products(&c, i, first);
            keep_products(&c, i + 4, second);
        }
        if (settle_chunk(x + from, &c, length)) {
            unsettled = smaller(unsettled, from);
        }
    }
    for (int64_t carry = 0; unsettled < size; unsettled++) {
        int64_t limb = x[unsettled] + carry;
        carry = (limb >= BASE) - (limb < 0);
        x[unsettled] = limb - carry * BASE;
    }
}
#endif

/* As sum_multiples, for weights within MOST_LOAD and an x with QUAD_ROOM. */
static inline void sum_places(uint64_t *x, long size, const multiple *m, int count)
{
#ifdef __x86_64__
    if (size >= QUAD_LIMBS && __builtin_cpu_supports("avx2")) {
        sum_quads(x, size, m, count);
        return;
    }
#endif
    sum_multiples(x, size, m, count);
}

#endif
