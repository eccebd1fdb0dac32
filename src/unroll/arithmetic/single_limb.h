/* These functions divide and reduce a long binary integer by a machine word, or by a few words. Such passes
   dominate a step of a recurrence. */
#ifndef PROPP_SINGLE_LIMB_H
#define PROPP_SINGLE_LIMB_H

#include <string.h>

#include "shared/binding.h"

#define FOLD_LIMBS 24                  /* a shorter number is not worth the five powers */
#define FOLD_LIMIT ((uint64_t)1 << 61) /* five products of a limb and a residue fit in two limbs */
#define SPLIT_LIMBS 64                 /* a shorter number is not worth dividing in parts */

typedef unsigned __int128 uint128;

/* The digit of z that starts at a bit, with the sign of z. */
static inline int64_t digit_of(mpz_srcptr z, long bit, int size)
{
    long i = bit / 64;
    uint128 pair = (i < limbs(z) ? z->_mp_d[i] : 0) | (uint128)(i + 1 < limbs(z) ? z->_mp_d[i + 1] : 0) << 64;
    return mpz_sgn(z) * (int64_t)((uint64_t)(pair >> bit % 64) & (((uint64_t)1 << size) - 1));
}

/* Stein's gcd, of an odd word and any other. */
static inline uint64_t odd_gcd(uint64_t odd, uint64_t b)
{
    while (b) {
        b >>= __builtin_ctzll(b);
        uint64_t least = b < odd ? b : odd;
        b = b < odd ? odd - b : b - odd;
        odd = least;
    }
    return odd;
}

/* 1/n modulo 2^64, by Newton's iteration. */
static inline uint64_t odd_inverse(uint64_t n)
{
    uint64_t x = n;
    for (int i = 0; i < 5; i++) {
        x *= 2 - n * x;
    }
    return x;
}

/* Division by a word with a precomputed inverse, after Moller and Granlund. */
typedef struct {
    uint64_t d, inverse; /* d has its top bit set */
    int shift;
} reciprocal;

static inline reciprocal reciprocal_of(uint64_t d)
{
    int shift = __builtin_clzll(d);
    return (reciprocal){d << shift, (uint64_t)(~(uint128)0 / (d << shift)), shift};
}

/* The quotient of t, which comes shifted as the divisor is and leaves a word. So does the remainder. */
static inline uint64_t divide_shifted(uint128 t, reciprocal by, uint64_t *rest)
{
    uint128 guess = (uint128)by.inverse * (uint64_t)(t >> 64) + t;
    uint64_t q = (uint64_t)(guess >> 64) + 1, r = (uint64_t)t - q * by.d,
             over = -(uint64_t)(r > (uint64_t)guess);
    q += over;
    r += over & by.d;
    if (__builtin_expect(r >= by.d, 0)) {
        q++;
        r -= by.d;
    }
    *rest = r;
    return q;
}

/* A modulus below FOLD_LIMIT, with the residues of the powers of a radix from the zeroth to the fourth,
   and of 2^64 times the fourth. */
typedef struct {
    reciprocal by;
    uint64_t power[6];
} folder;

static inline folder folder_of(uint64_t d, uint128 radix)
{
    folder f = {reciprocal_of(d), {d > 1}};
    uint64_t power = f.power[0] << f.by.shift;
    for (int i = 1; i < 6; i++) {
        divide_shifted(i < 5 ? power * radix : (uint128)power << 64, f.by, &power);
        f.power[i] = power >> f.by.shift;
    }
    return f;
}

/* The residue of (above * radix^n + the n limbs of x), for a residue `above`. Four limbs at a time are
   folded into two. */
static inline uint64_t fold(uint64_t above, const mp_limb_t *x, long n, const folder *f)
{
    const uint64_t *c = f->power;
    uint128 sum = (uint128)above * c[n & 3];
    for (; n & 3; n--) {
        sum += (uint128)x[n - 1] * c[(n - 1) & 3];
    }
    for (long i = n - 4; i >= 0; i -= 4) {
        sum = ((uint128)x[i + 1] * c[1] + x[i] + (uint128)x[i + 2] * c[2] + (uint128)x[i + 3] * c[3])
              + (uint128)(uint64_t)sum * c[4] + (uint128)(uint64_t)(sum >> 64) * c[5];
    }
    uint64_t rest;
    divide_shifted(sum >> 64 << f->by.shift, f->by, &rest);
    divide_shifted(((uint128)rest << 64) + ((uint128)(uint64_t)sum << f->by.shift), f->by, &rest);
    return rest >> f->by.shift;
}

/* |z| modulo d. */
static inline uint64_t residue_of(mpz_srcptr z, uint64_t d)
{
    if (limbs(z) < FOLD_LIMBS || d >= FOLD_LIMIT) {
        return mp.tdiv_ui(z, d);
    }
    folder f = folder_of(d, (uint128)1 << 64);
    return fold(0, z->_mp_d, limbs(z), &f);
}

/* One limb of Hensel's division by an odd d: d q = x - carry + 2^64 (the carry that is returned). */
static inline uint64_t divide_limb(mp_limb_t *q, uint64_t x, uint64_t carry, uint64_t d, uint64_t inverse)
{
    uint64_t digit = (x - carry) * inverse;
    *q = digit;
    return ((uint128)digit * d + carry) >> 64;
}

/* The same as divide_exactly. A division waits on its carry at each limb, so three parts of the number
   are divided side by side: the carry into a part is the residue of all the limbs from there up. */
static inline void divide_long(mpz_ptr quotient, mpz_srcptr a, mpz_srcptr b)
{
    int twos = mp.scan1(b, 0);
    uint64_t d = limbs(b) == 1 ? low_limb(b) >> twos : 1;
    long n = limbs(a), part = n / 3, size = a->_mp_size;
    if (n < SPLIT_LIMBS || d == 1 || d >= FOLD_LIMIT) {
        divide_exactly(quotient, a, b);
        return;
    }
    const mp_limb_t *x = a->_mp_d;
    mp_limb_t *q = quotient == a ? quotient->_mp_d : mp.limbs_write(quotient, n);
    folder f = folder_of(d, (uint128)1 << 64);
    uint64_t high = fold(0, x + 2 * part, n - 2 * part, &f), middle = fold(high, x + part, part, &f);
    uint64_t low = 0, inverse = odd_inverse(d);
    for (long i = 0; i < part; i++) {
        low = divide_limb(q + i, x[i], low, d, inverse);
        middle = divide_limb(q + part + i, x[part + i], middle, d, inverse);
        high = divide_limb(q + 2 * part + i, x[2 * part + i], high, d, inverse);
    }
    for (long i = 3 * part; i < n; i++) {
        high = divide_limb(q + i, x[i], high, d, inverse);
    }
    mp.limbs_finish(quotient, size);
    if (twos) {
        mp.tdiv_q_2exp(quotient, quotient, twos);
    }
}

/* Hensel's division by an odd d of n limbs: d q = x + 2^(64 size) carry, where the carry starts as zero. */
static inline __attribute__((always_inline)) void divide_limbs(mp_limb_t *q, const mp_limb_t *x, long size,
                                                               mp_limb_t *restrict carry,
                                                               const mp_limb_t *restrict d, int n)
{
    uint64_t inverse = odd_inverse(*d);
    for (long i = 0; i < size; i++) {
        uint64_t digit = q[i] = (x[i] - *carry) * inverse, high = ((uint128)digit * *d + *carry) >> 64;
#pragma GCC unroll 4
        for (int k = 1; k < n; k++) {
            uint128 sum = (uint128)digit * d[k] + carry[k] + high;
            carry[k - 1] = sum;
            high = sum >> 64;
        }
        carry[n - 1] = high;
    }
}

/* Whether d is more than one limb, yet short. */
static inline int is_few_limbs(mpz_srcptr d)
{
    return limbs(d) > 1 && limbs(d) < FOLD_LIMBS;
}

/* Constant bounds keep a short carry in registers. */
#define DIVIDE_LIMBS(n) divide_limbs(q, x->_mp_d, size, carry, rest->_mp_d, n)

/* For such a d, with the odd part e: common = gcd(x, d), and x = quotient * e - rest * 2^(64 k). The rest is
   zero if e divides x, and otherwise the quotient has k + 1 limbs. The quotient may be x. */
static void divide_by_few(mpz_ptr common, mpz_ptr quotient, mpz_ptr rest, mpz_srcptr x, mpz_srcptr d)
{
    mp_limb_t carry[FOLD_LIMBS] = {0};
    long size = limbs(x), sign = mpz_sgn(x), twos = mp.scan1(d, 0);
    long shared = sign ? smaller(twos, mp.scan1(x, 0)) : twos;
    mp_limb_t *q = quotient == x ? mp.limbs_modify(quotient, size + 1) : mp.limbs_write(quotient, size + 1);
    mp.tdiv_q_2exp(rest, d, twos);
    int n = limbs(rest);
    n == 1   ? DIVIDE_LIMBS(1)
    : n == 2 ? DIVIDE_LIMBS(2)
    : n == 3 ? DIVIDE_LIMBS(3)
    : n == 4 ? DIVIDE_LIMBS(4)
             : DIVIDE_LIMBS(n);
    mpz_t left;
    q[size] = !is_zero(mp.roinit_n(left, carry, n));
    mp.gcd(common, left, rest);
    mp.mul_2exp(common, common, shared);
    mp.add(rest, rest, left);
    rest->_mp_size *= sign * (long)q[size];
    mp.limbs_finish(quotient, sign * (size + 1));
}

/* g = gcd(a, b), for a b that is not zero and is likely to be short. g is neither. */
static inline void short_gcd(mpz_ptr g, mpz_srcptr a, mpz_srcptr b)
{
    if (limbs(b) > 1) {
        mp.gcd(g, a, b);
        return;
    }
    int twos = __builtin_ctzll(low_limb(b) | low_limb(a));
    uint64_t odd = low_limb(b) >> __builtin_ctzll(low_limb(b));
    mp.set_ui(g, (odd > 1 ? odd_gcd(odd, residue_of(a, odd)) : 1) << twos);
}

#endif
