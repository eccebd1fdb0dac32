/* These functions add up many long integers with short weights, as in the window of a recurrence of high
   order, in binary or in base 10^18. Each limb is read once. The products of its two halves add up in signed
   words, and nothing is carried until all the terms are in. */
#ifndef PROPP_WINDOW_SUM_H
#define PROPP_WINDOW_SUM_H

#include "unroll/simd/decimal_simd.h"

#define WINDOW_TERMS 5                 /* fewer do not repay a separate pass for the carries, */
#define DECIMAL_WINDOW_TERMS 12        /* which is slower in base ten */
#define WINDOW_LOAD (INT64_C(1) << 31) /* the sizes of the weights add up to less, so a column fits a word */
#define COLUMNS 1024                   /* limbs of the sum that are made at a time, in the first cache */
#define SUMMANDS 4                     /* terms that share each load and store of a column */

/* Limb i of a stretch of the sum, before any carry, is low[i] + 2^32 high[i]. Both have a sign. */
typedef struct {
    _Alignas(64) int64_t low[COLUMNS], high[COLUMNS];
} columns;

/* The limbs that a few terms have in a stretch, and their weights. */
typedef struct {
    const mp_limb_t *limb[SUMMANDS];
    long size[SUMMANDS];
    int64_t weight[SUMMANDS];
    long shortest, longest;
    uint64_t bias;   /* 2^31 times the sum of the weights */
    int count, ones; /* `ones` tells whether all the weights are 1 */
} summands;

#define NO_SUMMANDS ((summands){.shortest = COLUMNS, .ones = 1})

static inline void summands_append(summands *g, const mp_limb_t *limb, long size, int64_t weight)
{
    g->limb[g->count] = limb;
    g->size[g->count] = size;
    g->weight[g->count++] = weight;
    g->shortest = smaller(g->shortest, size);
    g->longest = larger(g->longest, size);
    g->bias += (uint64_t)weight << 31;
    g->ones &= weight == 1;
}

/* Each weight meets a limb less 2^63, which has a sign, and the bias makes up for that. Limbs may be missing
   only if the group is `ragged`. */
static inline __attribute__((always_inline)) void add_column(columns *c, long i, const summands *g,
                                                             int ragged)
{
    __int128 sum = 0;
    for (int t = 0; t < SUMMANDS; t++) {
        uint64_t limb = ragged && i >= g->size[t] ? 0 : g->limb[t][i];
        int64_t weight = g->weight[t];
        __asm__ volatile("" : "+r"(weight)); /* or the compiler widens it beforehand, and multiplies thrice */
        sum += (__int128)weight * (int64_t)(limb ^ (uint64_t)1 << 63);
    }
    c->low[i] += (uint32_t)sum;
    c->high[i] += (int64_t)((uint64_t)(sum >> 32) + g->bias);
}

/* Add a group to the columns, on any processor. */
static __attribute__((noinline)) void add_summands(columns *restrict c, const summands g)
{
    long i = 0;
    for (; g.ones && i < g.shortest; i++) {
        uint64_t low = 0, high = 0;
        for (int t = 0; t < SUMMANDS; t++) {
            low += g.limb[t][i];
            high += g.limb[t][i] >> 32;
        }
        c->low[i] += low - (high << 32);
        c->high[i] += high;
    }
    for (; i < g.shortest; i++) {
        add_column(c, i, &g, 0);
    }
    for (; i < g.longest; i++) {
        add_column(c, i, &g, 1);
    }
}

/* Write the columns as binary limbs, and return the carry out of them. What a column hands up is short, so it
   runs further only where it changes the top bit of a limb, which is rare. */
static inline __attribute__((always_inline)) int64_t carry_binary(mp_limb_t *restrict out, columns *c,
                                                                  long length, int64_t carry)
{
    for (long i = 0; i < length; i++) {
        int64_t middle = c->high[i] + (c->low[i] >> 32);
        c->low[i] = (uint32_t)c->low[i] | (uint64_t)middle << 32;
        c->high[i] = middle >> 32;
    }
    uint64_t changed = (out[0] = (uint64_t)c->low[0] + carry) ^ c->low[0];
    for (long i = 1; i < length; i++) {
        changed |= (out[i] = (uint64_t)c->low[i] + c->high[i - 1]) ^ c->low[i];
    }
    if (!(changed >> 63)) {
        return c->high[length - 1];
    }
    for (long i = 0; i < length; i++) {
        __int128 sum = (__int128)(uint64_t)c->low[i] + carry;
        out[i] = sum;
        carry = c->high[i] + (int64_t)(sum >> 64);
    }
    return carry;
}

/* The same in base 10^18. */
static inline carries carry_decimal(mp_limb_t *out, const columns *c, long length, carries carry)
{
    const __int128 bias = (__int128)BIAS * (BASE - 1);
    for (long i = 0; i < length; i++) {
        out[i] = settle_limb(bias + c->low[i] + (__int128)c->high[i] * (INT64_C(1) << 32), &carry);
    }
    return carry;
}

#ifdef __x86_64__
#define WIDTH 4
#include "unroll/simd/window_template.h"
#define WIDTH 8
#include "unroll/simd/window_template.h"
#define AT_WIDTH(width, name, ...)                                                                           \
    (width == 8 ? name##_8(__VA_ARGS__) : width == 4 ? name##_4(__VA_ARGS__) : name(__VA_ARGS__))
#else
#define AT_WIDTH(width, name, ...) name(__VA_ARGS__)
#endif

/* Whether the terms are many enough for window_sum, and their weights short enough. In base ten it gains
   only with vectors. */
static inline int suits_window_sum(int decimal, mpz_srcptr weight, int terms)
{
    if (terms < (decimal ? DECIMAL_WINDOW_TERMS : WINDOW_TERMS) || (decimal && !has_simd(4))) {
        return 0;
    }
    uint64_t load = 0;
    for (int t = 0; t < terms; t++) {
        if (!is_word(weight + t) || (load += low_limb(weight + t)) >= WINDOW_LOAD) {
            return 0;
        }
    }
    return 1;
}

/* out = sum(weight[t] * entry[slot[t]]), and `out` is none of those. It is summed in the complement of its
   base, with the sign that it had last time, which it mostly keeps. */
static void window_sum(int decimal, mpz_ptr out, mpz_srcptr entry, const int *slot, mpz_srcptr weight,
                       int terms)
{
    long size = 1;
    for (int t = 0; t < terms; t++) {
        size = larger(size, limbs(entry + slot[t]) + 1);
    }
    int sign = mpz_sgn(out) < 0 ? -1 : 1, width = has_simd(8) ? 8 : has_simd(4) ? 4 : 1;
    mp_limb_t *sum = mp.limbs_write(out, size);
    int64_t carry = 0;
    carries tens = {BIAS, 0};
    columns c;
    for (long from = 0; from < size; from += COLUMNS) {
        long length = smaller(COLUMNS, size - from), touched = (length + width - 1) & -width;
        memset(c.low, 0, touched * sizeof *c.low);
        memset(c.high, 0, touched * sizeof *c.high);
        summands g = NO_SUMMANDS;
        for (int t = 0; t < terms || g.count; t++) {
            if (t >= terms) { /* the last group is filled with weights of zero */
                summands_append(&g, *g.limb, *g.size, 0);
            } else if (limbs(entry + slot[t]) > from && !is_zero(weight + t)) {
                mpz_srcptr x = entry + slot[t];
                summands_append(&g, x->_mp_d + from, smaller(length, limbs(x) - from),
                                sign * mpz_sgn(x) * word(weight + t));
            }
            if (g.count == SUMMANDS) {
                AT_WIDTH(width, add_summands, &c, g);
                g = NO_SUMMANDS;
            }
        }
        if (decimal) {
            tens = carry_decimal(sum + from, &c, length, tens);
        } else {
            carry = AT_WIDTH(width, carry_binary, sum + from, &c, length, carry);
        }
    }
    if (decimal ? sum[size - 1] >= BASE / 2 : sum[size - 1] >> 63) {
        decimal ? decimal_limbs_negate(sum, size) : (void)mp.neg_n(sum, sum, size);
        sign = -sign;
    }
    mp.limbs_finish(out, sign * size);
}

#endif
