/* These functions add up products of binary integers with IFMA, the 52-bit multiplier of AVX-512. Numbers
   are cut into digits of that size, eight to a vector, and the halves of their products add up in signed
   words. */
#ifndef PROPP_IFMA52_H
#define PROPP_IFMA52_H

#include <string.h>

#include "cpu_features.h"
#include "shared/binding.h"

#define IFMA_WORK 128   /* products of limbs: fewer are not worth cutting */
#define IFMA_ROOM 16    /* limbs past its end that a sum may write */
#define IFMA_WEIGHT 400 /* the limbs of the longest weight */

#ifdef __x86_64__
#define DIGIT_BITS 52 /* so a vector has as many bytes */
#define DIGIT_MASK ((INT64_C(1) << DIGIT_BITS) - 1)
#define STRETCH 64       /* vectors of the sum that are made at a time, */
#define UNROLL 4         /* and that share the loads of a weight */
#define MOST_DIGITS 1000 /* of the weights between two carries: each adds less than 2^53 */
#define WEIGHT_VECTORS (IFMA_WEIGHT * 8 / DIGIT_BITS + 1)
#define IFMA TARGET_IFMA static inline

typedef int64_t int64x8 __attribute__((vector_size(64), may_alias));

/* The numbers of eight bytes in a row, as a word. */
#define BYTES_FROM(first) (INT64_C(0x0706050403020100) + (first) * INT64_C(0x0101010101010101))

/* Vectors `from` up to `to` of |z|, where those outside it are zero. The multiplier ignores the bits that are
   left above each digit. */
IFMA void cut_vectors(int64x8 *out, mpz_srcptr z, long from, long to)
{
    const int64x8 bytes = {BYTES_FROM(0),  BYTES_FROM(6),  BYTES_FROM(13), BYTES_FROM(19),
                           BYTES_FROM(26), BYTES_FROM(32), BYTES_FROM(39), BYTES_FROM(45)};
    const char *x = (const char *)z->_mp_d;
    for (long at = from * DIGIT_BITS, end = 8 * limbs(z); at < to * DIGIT_BITS; at += DIGIT_BITS) {
        __m512i y = _mm512_setzero_si512();
        if (0 <= at && at + 64 <= end) {
            y = _mm512_loadu_si512(x + at);
        } else if (0 <= at && at < end) {
            y = _mm512_maskz_loadu_epi8(((uint64_t)1 << (end - at)) - 1, x + at);
        }
        *out++ = (int64x8)_mm512_permutexvar_epi8((__m512i)bytes, y) >> (int64x8){0, 4, 0, 4, 0, 4, 0, 4};
    }
}

/* The way back, from proper digits. Each pair of them fills 13 bytes. It writes 64. */
IFMA void join_vector(char *out, int64x8 x)
{
    static const char bytes[64] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 16, 17, 18, 19, 20,
                                   21, 22, 23, 24, 25, 26, 27, 28, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41,
                                   42, 43, 44, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60};
    __m512i handed = _mm512_slli_epi64(_mm512_bsrli_epi128((__m512i)x, 8), DIGIT_BITS);
    __m512i pairs = (__m512i)(x >> (int64x8){0, 12, 0, 12, 0, 12, 0, 12}) | handed;
    _mm512_storeu_si512(out, _mm512_permutexvar_epi8(_mm512_loadu_si512(bytes), pairs));
}

/* sum += or -= x * weight, for at least so many vectors. The `length` digits below x are read too. */
IFMA void add_vectors(int64x8 *sum, long count, const int64_t *x, const int64_t *weight, long length,
                      int adding)
{
    for (; count > 0; count -= UNROLL, sum += UNROLL, x += 8 * UNROLL) {
        __m512i low[UNROLL], high[UNROLL], w = _mm512_set1_epi64(*weight), zero = _mm512_setzero_si512();
        for (int i = 0; i < UNROLL; i++) {
            low[i] = _mm512_madd52lo_epu64(zero, _mm512_loadu_si512(x + 8 * i), w);
            high[i] = zero;
        }
        for (long j = 1; j < length; j++) {
            __m512i before = w;
            w = _mm512_set1_epi64(weight[j]);
            for (int i = 0; i < UNROLL; i++) {
                __m512i y = _mm512_loadu_si512(x + 8 * i - j);
                __asm__("" : "+v"(y)); /* or the compiler loads it twice */
                low[i] = _mm512_madd52lo_epu64(low[i], w, y);
                high[i] = _mm512_madd52hi_epu64(high[i], before, y);
            }
        }
        for (int i = 0; i < UNROLL; i++) {
            high[i] = _mm512_madd52hi_epu64(high[i], w, _mm512_loadu_si512(x + 8 * i - length));
            sum[i] = adding ? sum[i] + (int64x8)(low[i] + high[i]) : sum[i] - (int64x8)(low[i] + high[i]);
        }
    }
}

/* Hand each word's excess to the next, which leaves a digit and a short carry. Returns the last excess. */
IFMA int64_t carry_vectors(int64x8 *sum, long count)
{
    int64x8 below = {0};
    for (; count--; sum++) {
        int64x8 excess = *sum >> DIGIT_BITS;
        *sum = (*sum & DIGIT_MASK) + (int64x8)_mm512_alignr_epi64((__m512i)excess, (__m512i)below, 7);
        below = excess;
    }
    return below[7];
}

/* Write the vectors after their carry, which only rarely runs further. Returns what runs out at the top. */
IFMA int64_t settle_vectors(char *out, int64x8 *sum, long count)
{
    int64_t excess = carry_vectors(sum, count), carry = 0;
    for (; count--; sum++, out += DIGIT_BITS) {
        if (carry || _mm512_test_epi64_mask((__m512i)*sum, _mm512_set1_epi64(~DIGIT_MASK))) {
            for (int i = 0; i < 8; i++, carry >>= DIGIT_BITS) {
                carry += (*sum)[i];
                (*sum)[i] = carry & DIGIT_MASK;
            }
        }
        join_vector(out, *sum);
    }
    return excess + carry;
}

/* out = sign * sum(weight[t] * entry[slot[t]]), in `size` limbs of two's complement. */
IFMA void sum_ifma52(mp_limb_t *out, long size, int sign, mpz_srcptr entry, const int *slot,
                     mpz_srcptr weight, int terms)
{
    int64x8 sum[STRETCH], x[WEIGHT_VECTORS + STRETCH], w[WEIGHT_VECTORS];
    int64_t carry = 0;
    for (long from = 0, end = 8 * size / DIGIT_BITS + 1; from < end; from += STRETCH) {
        long count = smaller(STRETCH, end - from), whole = (count + UNROLL - 1) & -UNROLL, load = 0;
        memset(sum, 0, whole * sizeof *sum);
        sum[0][0] = carry;
        carry = 0;
        for (int t = 0; t < terms; t++) {
            mpz_srcptr z = entry + slot[t];
            long length = (bits(weight + t) + DIGIT_BITS - 1) / DIGIT_BITS, below = (length + 7) / 8;
            long reach = smaller(whole, (8 * limbs(z) / DIGIT_BITS + below - from + UNROLL) & -UNROLL);
            if (!length || reach <= 0) {
                continue;
            }
            if ((load += length) > MOST_DIGITS) {
                carry += carry_vectors(sum, count);
                load = length;
            }
            cut_vectors(w, weight + t, 0, below);
            cut_vectors(x, z, from - below, from + reach);
            add_vectors(sum, reach, (int64_t *)(x + below), (int64_t *)w, length,
                        sign * mpz_sgn(z) * mpz_sgn(weight + t) > 0);
        }
        carry += settle_vectors((char *)out + from * DIGIT_BITS, sum, count);
    }
}
#else
#define sum_ifma52 sum_limbs
#endif

#endif
