/* These functions add up long binary integers, each multiplied by a short weight. */
#ifndef PROPP_LINEAR_COMBINATION_H
#define PROPP_LINEAR_COMBINATION_H

#include "single_limb.h"
#include "unroll/simd/ifma52.h"

#define FUSED_TERMS 4

/* As sum_ifma52, one limb of a weight at a time. */
static inline void sum_limbs(mp_limb_t *sum, long size, int sign, mpz_srcptr entry, const int *slot,
                             mpz_srcptr weight, int terms)
{
    memset(sum, 0, size * sizeof *sum);
    for (int t = 0; t < terms; t++) {
        mpz_srcptr x = entry + slot[t];
        int adding = sign * mpz_sgn(x) * mpz_sgn(weight + t) > 0;
        for (long j = 0; !is_zero(x) && j < limbs(weight + t); j++) {
            mp_limb_t carry =
                (adding ? mp.addmul_1 : mp.submul_1)(sum + j, x->_mp_d, limbs(x), weight[t]._mp_d[j]);
            for (long i = j + limbs(x); carry && i < size; i++) {
                carry = adding ? __builtin_add_overflow(sum[i], carry, sum + i)
                               : __builtin_sub_overflow(sum[i], carry, sum + i);
            }
        }
    }
}

/* out = sum(weight[t] * entry[slot[t]]), and `out` is none of those. It is summed in two's complement,
   so that no product is stored and a change of sign costs nothing. */
static void combine(mpz_ptr out, mpz_srcptr entry, const int *slot, mpz_srcptr weight, int terms)
{
    long size = 1, length = 0, passes = 0;
    for (int t = 0; t < terms; t++) {
        size = larger(size, limbs(entry + slot[t]) + limbs(weight + t) + 1);
        length = larger(length, limbs(weight + t));
        passes += limbs(weight + t);
    }
    int vectors = passes > 1 && size * passes >= IFMA_WORK && length <= IFMA_WEIGHT && has_simd(8);
    if (!vectors && (terms == 1 || length > FOLD_LIMBS)) {
        mp.mul(out, entry + slot[0], weight);
        for (int t = 1; t < terms; t++) {
            mp.addmul(out, entry + slot[t], weight + t);
        }
        return;
    }
    /* The terms are added with the sign that the sum had last time, which it mostly keeps. */
    int sign = (terms == 1 ? mpz_sgn(entry + *slot) != mpz_sgn(weight) : mpz_sgn(out) < 0) ? -1 : 1;
    mp_limb_t *sum = mp.limbs_write(out, size + IFMA_ROOM);
    (vectors ? sum_ifma52 : sum_limbs)(sum, size, sign, entry, slot, weight, terms);
    if (sum[size - 1] >> 63) {
        mp.neg_n(sum, sum, size);
        sign = -sign;
    }
    mp.limbs_finish(out, sign * size);
}

/* The low limbs of sum(w[t] x[t]) / d for an odd d, by Hensel's division. Returns what is left over. */
static inline __attribute__((always_inline)) __int128 fused_pass(mp_limb_t *q, const mp_limb_t **x,
                                                                 const int64_t *w, int terms, int64_t d,
                                                                 long from, long to, __int128 rest)
{
    uint64_t inverse = odd_inverse(d);
    for (long i = from; i < to; i++) {
        __int128 sum = 0;
        for (int t = 0; t < terms; t++) {
            sum += (__int128)w[t] * x[t][i];
        }
        q[i] = ((uint64_t)sum + (uint64_t)rest) * inverse;
        rest = (int64_t)((sum + rest) >> 64) - (int64_t)((uint128)q[i] * (uint64_t)d >> 64);
    }
    return rest;
}

/* out = sum(weight[t] * entry[slot[t]]) / weight[terms], in one pass, if that is a whole number and the
   weights are small. Returns whether it was so; if not, out is meaningless. */
static inline int divide_fused(mpz_ptr out, mpz_srcptr entry, const int *slot, mpz_srcptr weight, int terms)
{
    const mp_limb_t *x[FUSED_TERMS];
    int64_t w[FUSED_TERMS];
    long size[FUSED_TERMS], longest = 0;
    uint64_t total = 0;
    for (int t = 0; t <= terms; t++) {
        total += low_limb(weight + t);
        if (terms > FUSED_TERMS || !is_word(weight + t) || total >= WORD_LIMIT) {
            return 0;
        }
    }
    for (int t = 0; t < terms; t++) {
        mpz_srcptr z = entry + slot[t];
        x[t] = z->_mp_d;
        w[t] = word(weight + t) * mpz_sgn(z);
        size[t] = limbs(z);
        longest = larger(longest, size[t]);
    }
    int twos = __builtin_ctzll(low_limb(weight + terms));
    int64_t d = low_limb(weight + terms) >> twos;
    mp_limb_t *q = mp.limbs_write(out, longest + 1);
    __int128 rest = 0;
    for (long done = 0; done <= longest;) { /* up to the end of the shortest term that is left */
        long end = longest + 1;
        for (int t = terms - 1; t >= 0; t--) {
            if (size[t] > done) {
                end = smaller(end, size[t]);
            } else {
                terms--;
                x[t] = x[terms];
                w[t] = w[terms];
                size[t] = size[terms];
            }
        }
        rest = terms == 2 ? fused_pass(q, x, w, 2, d, done, end, rest)
                          : fused_pass(q, x, w, terms, d, done, end, rest);
        done = end;
    }
    int negative = rest == -d, exact = (!rest || negative) && !(q[0] & (((uint64_t)1 << twos) - 1));
    for (long i = 0, carry = 1; negative && i <= longest; i++) {
        q[i] = ~q[i] + carry;
        carry &= !q[i];
    }
    mp.limbs_finish(out, negative ? -(longest + 1) : longest + 1);
    if (exact && twos) {
        mp.tdiv_q_2exp(out, out, twos);
    }
    return exact;
}

#endif
