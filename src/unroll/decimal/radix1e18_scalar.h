/* These loops add, multiply, divide and print arrays of limbs in base 10^18, without SIMD. A limb waits as
   little as it can for the carry of the one before. */
#ifndef PROPP_RADIX1E18_SCALAR_H
#define PROPP_RADIX1E18_SCALAR_H

#include "unroll/arithmetic/single_limb.h"

#define BASE INT64_C(1000000000000000000)
#define BASE_DIGITS 18
#define GROUP 32              /* products that share one pass */
#define BIAS (WORD_LIMIT + 8) /* added to each carry, to keep it positive */

/* weight * BASE^shift * x */
typedef struct {
    const mp_limb_t *limb;
    long size, shift;
    int64_t weight;
} multiple;

/* What a limb hands to the next is large + small - BIAS. */
typedef struct {
    uint64_t large, small;
} carries;

/* The limb that a biased sum leaves. The sum is below 2^123, and the guess at its quotient by BASE is short
   by less than 3. So what is left, with the guess of the limb below, fits in a word. */
static inline uint64_t settle_limb(__int128 sum, carries *c)
{
    const uint64_t inverse = ((uint128)1 << 123) / BASE;
    uint64_t guess = (uint128)(uint64_t)(sum >> 59) * inverse >> 64;
    uint64_t left = (uint64_t)sum - guess * BASE + c->large, limb = left % BASE + c->small;
    *c = (carries){guess, left / BASE};
    if (__builtin_expect(limb >= BASE, 0)) {
        limb -= BASE;
        c->small++;
    }
    return limb;
}

/* x[i] = sum(w[t] * (int64_t)y[t][i]), with carries. Two limbs share each load of a weight. */
static inline carries sum_stretch(mp_limb_t *x, long size, const mp_limb_t **y, const int64_t *w, int count,
                                  carries c)
{
    const __int128 bias = (__int128)BIAS * (BASE - 1);
    if (size % 2) {
        __int128 sum = bias;
        for (int t = 0; t < count; t++) {
            sum += (__int128)w[t] * (int64_t)*y[t];
        }
        *x = settle_limb(sum, &c);
    }
    for (long i = size % 2; i < size; i += 2) {
        __int128 low = bias, high = bias;
#pragma GCC unroll 2
        for (int t = 0; t < count; t++) {
            low += (__int128)w[t] * (int64_t)y[t][i];
            high += (__int128)w[t] * (int64_t)y[t][i + 1];
        }
        x[i] = settle_limb(low, &c);
        x[i + 1] = settle_limb(high, &c);
    }
    return c;
}

/* x = w y modulo BASE^size, for 0 < w < BASE / 2. Shoup's guess at a quotient leaves less than 1.1 BASE. */
static inline void decimal_limbs_scale(mp_limb_t *x, long size, const mp_limb_t *y, long length, uint64_t w)
{
    uint64_t scaled = ((uint128)w << 64) / BASE, carry = 0;
    for (long i = 0; i < length; i++) {
        uint64_t guess = (uint128)y[i] * scaled >> 64, limb = y[i] * w - guess * BASE + carry;
        uint64_t over = limb >= BASE;
        x[i] = limb - (-over & BASE);
        carry = guess + over;
    }
    for (long i = length; i < size; i++, carry = 0) {
        x[i] = carry;
    }
}

/* x = the sum of the multiples, modulo BASE^size. The sizes of their weights add up to a word.
   x may be one of them, if that has no shift. Within a stretch no multiple begins or ends. */
static void sum_multiples(mp_limb_t *x, long size, const multiple *m, int count)
{
    if (count == 1 && !m->shift && m->size <= size && 0 < m->weight && m->weight < BASE / 2) {
        decimal_limbs_scale(x, size, m->limb, m->size, m->weight);
        return;
    }
    carries c = {BIAS, 0};
    for (long from = 0, to; from < size; from = to) {
        const mp_limb_t *y[GROUP];
        int64_t w[GROUP];
        int live = 0;
        to = size;
        for (int t = 0; t < count; t++) {
            if (from < m[t].shift) {
                to = smaller(to, m[t].shift);
            } else if (from < m[t].shift + m[t].size) {
                to = smaller(to, m[t].shift + m[t].size);
                y[live] = m[t].limb + (from - m[t].shift);
                w[live++] = m[t].weight;
            }
        }
        c = sum_stretch(x + from, to - from, y, w, live, c);
    }
}

/* x = BASE^size - x, which is not zero. */
static inline void decimal_limbs_negate(mp_limb_t *x, long size)
{
    long i = 0;
    while (!x[i]) {
        i++;
    }
    for (x[i]--; i < size; i++) {
        x[i] = BASE - 1 - x[i];
    }
}

/* q = x / d for a word d, where q may be x. Returns the remainder. `lazy` is congruent to the limbs so far,
   and below 2 d + BASE by Shoup's multiplication. A limb of q is an exact quotient, given the remainders
   around it. */
static inline uint64_t decimal_limbs_divide(mp_limb_t *q, const mp_limb_t *x, long size, uint64_t d)
{
    int twos = __builtin_ctzll(d);
    uint64_t base = BASE % d, scaled = ((uint128)base << 64) / d, unit = UINT64_MAX / d;
    uint64_t inverse = odd_inverse(d >> twos), lazy = 0, above = 0;
    for (long i = size - 1; i >= 0; i--) {
        lazy = lazy * base + x[i] - (uint64_t)((uint128)lazy * scaled >> 64) * d;
        uint64_t rest = lazy - (uint64_t)((uint128)lazy * unit >> 64) * d;
        rest = rest - d < rest ? rest - d : rest;
        if (twos <= BASE_DIGITS) {
            q[i] = (above * (BASE >> twos) + ((int64_t)(x[i] - rest) >> twos)) * inverse;
        } else {
            q[i] = (uint64_t)(((uint128)above * BASE + x[i] - rest) >> twos) * inverse;
        }
        above = rest;
    }
    return above;
}

/* The same for a d of n > 1 binary limbs, which has been shifted so that its top limb has 63 bits. So is the
   remainder r, which is too large by d if 1 is returned. `minus` is -d, and `ratio` is BASE * 2^66 / (d's top
   limb + 1). The guess at each limb of q is short by less than 2, so r stays below 2 d, and a comparison that
   nothing waits for makes up the rest. */
static inline __attribute__((always_inline)) int decimal_limbs_divide_multi(mp_limb_t *q, const mp_limb_t *x,
                                                                            long size, mp_limb_t *restrict r,
                                                                            const mp_limb_t *restrict d,
                                                                            const mp_limb_t *restrict minus,
                                                                            int n, int shift, uint64_t ratio)
{
    uint64_t over = 0, unit = (uint128)1 << shift;
    int back = smaller(64 - shift, 63);
    for (long i = size - 1; i >= 0; i--) {
        uint64_t guess = (uint128)r[n - 1] * ratio >> 66, next = x[i] >> back;
        uint128 sum = x[i] * unit;
#pragma GCC unroll 4
        for (int k = 0; k < n; k++) {
            sum += (uint128)r[k] * BASE + (uint128)guess * minus[k];
            r[k] = sum;
            sum = (sum >> 64) + (k ? 0 : next);
        }
        guess -= -over & BASE;
        over = r[n - 1] > d[n - 1];
        if (__builtin_expect(r[n - 1] == d[n - 1], 0)) {
            over = 1;
            for (int k = 0; k < n - 1; k++) {
                over = r[k] == d[k] ? over : r[k] > d[k];
            }
        }
        q[i] = guess + over;
    }
    return over;
}

#define TEN(f, s) f(s "0") f(s "1") f(s "2") f(s "3") f(s "4") f(s "5") f(s "6") f(s "7") f(s "8") f(s "9")
#define ONE_MORE(s) s "0" s "1" s "2" s "3" s "4" s "5" s "6" s "7" s "8" s "9"
#define TWO_MORE(s) TEN(ONE_MORE, s)

/* "000", "001" and so on to "999". */
static const char TRIPLES[] = TWO_MORE("0") TWO_MORE("1") TWO_MORE("2") TWO_MORE("3") TWO_MORE("4")
    TWO_MORE("5") TWO_MORE("6") TWO_MORE("7") TWO_MORE("8") TWO_MORE("9");

/* Nine digits and one character more. n / 10^6 is held with 54 bits after the point, too large by less
   than 10^-7, and gives up three digits at a time. */
static inline void print_nine(char *text, uint64_t n)
{
    const uint64_t one = (uint64_t)1 << 54;
    uint64_t x = n * (one / 1000000 + 1), y = x % one * 1000, z = y % one * 1000;
    memcpy(text, TRIPLES + 3 * (x / one), 4);
    memcpy(text + 3, TRIPLES + 3 * (y / one), 4);
    memcpy(text + 6, TRIPLES + 3 * (z / one), 4);
}

static inline void print_limb(char *text, uint64_t n)
{
    print_nine(text, n / 1000000000);
    print_nine(text + 9, n % 1000000000);
}

#endif
