/* These functions do arithmetic on a long integer in either base: binary, or 10^18 if `decimal` is set.
   The other operands are binary, and are quick to work with while they are short. */
#ifndef PROPP_ANY_RADIX_H
#define PROPP_ANY_RADIX_H

#include "linear_combination.h"
#include "unroll/decimal/radix1e18.h"
#include "window_sum.h"

/* out = sum(weight[t] * entry[slot[t]]), and `out` is none of those. */
static inline void radix_combine(int decimal, mpz_ptr out, mpz_srcptr entry, const int *slot,
                                 mpz_srcptr weight, int terms)
{
    if (terms == 1 && is_one(weight)) {
        mp.set(out, entry + *slot);
    } else if (suits_window_sum(decimal, weight, terms)) {
        window_sum(decimal, out, entry, slot, weight, terms);
    } else if (decimal) {
        decimal_combine(out, entry, slot, weight, terms);
    } else {
        combine(out, entry, slot, weight, terms);
    }
}

/* out = pair[0] + pair[1], and `out` is neither. */
static inline void radix_add(int decimal, mpz_ptr out, mpz_srcptr pair)
{
    mp_limb_t one = 1;
    __mpz_struct ones[2] = {{1, 1, &one}, {1, 1, &one}};
    if (decimal) {
        decimal_combine(out, pair, (int[]){0, 1}, ones, 2);
    } else {
        mp.add(out, pair, pair + 1);
    }
}

/* x *= m. `spare` is room for a long number. */
static inline void radix_scale(int decimal, mpz_ptr x, mpz_srcptr m, mpz_ptr spare)
{
    if (is_one(m)) {
        return;
    }
    if (decimal || limbs(m) > 1) {
        radix_combine(decimal, spare, x, (int[]){0}, m, 1);
        exchange(x, spare);
    } else {
        mp.mul(x, x, m);
    }
}

/* quotient = x / d, for a positive d that divides x. The quotient may be x, and `spare` is room. */
static inline void radix_divide(int decimal, mpz_ptr quotient, mpz_srcptr x, mpz_srcptr d, mpz_ptr spare)
{
    if (decimal && !is_one(d)) {
        decimal_divide(quotient, spare, x, d);
    } else {
        divide_long(quotient, x, d);
    }
}

/* |x| modulo a d below 2^63. */
static inline uint64_t radix_residue(int decimal, mpz_srcptr x, uint64_t d)
{
    uint64_t rest = 0;
    if (!decimal) {
        return residue_of(x, d);
    }
    if (d < FOLD_LIMIT) {
        folder f = folder_of(d, BASE);
        return fold(0, x->_mp_d, limbs(x), &f);
    }
    for (long i = limbs(x) - 1; i >= 0; i--) {
        rest = ((uint128)rest * BASE + x->_mp_d[i]) % d;
    }
    return rest;
}

/* Each of some numbers modulo such a d, with its sign. */
static inline void radix_residues(int decimal, int64_t *out, mpz_srcptr x, int count, uint64_t d)
{
    folder f = d < FOLD_LIMIT ? folder_of(d, decimal ? BASE : (uint128)1 << 64) : (folder){0};
    for (; count--; x++) {
        int64_t rest = d < FOLD_LIMIT ? fold(0, x->_mp_d, limbs(x), &f) : radix_residue(decimal, x, d);
        *out++ = mpz_sgn(x) * rest;
    }
}

/* common = gcd(x, d), for a d > 0. Where that takes a division, it leaves the quotient, which may be x, and
   the remainder `rest`. */
static inline void dividing_gcd(int decimal, mpz_ptr common, mpz_ptr quotient, mpz_ptr rest, mpz_srcptr x,
                                mpz_srcptr d)
{
    if (decimal) {
        decimal_divide(quotient, rest, x, d);
        mp.gcd(common, rest, d);
    } else if (is_few_limbs(d)) {
        divide_by_few(common, quotient, rest, x, d);
    } else {
        short_gcd(common, x, d);
    }
}

/* g = gcd(x, b), for a b that is not zero. g is neither. */
static inline void radix_gcd(int decimal, mpz_ptr g, mpz_srcptr x, mpz_srcptr b)
{
    mpz_t size, quotient, rest;
    b = mp.roinit_n(size, b->_mp_d, limbs(b));
    if (decimal && is_word(b)) {
        mp.set_ui(g, is_one(b) ? 0 : radix_residue(decimal, x, low_limb(b)));
        mp.gcd(g, g, b);
        return;
    }
    mp.init(quotient);
    mp.init(rest);
    dividing_gcd(decimal, g, quotient, rest, x, b);
    mp.clear(quotient);
    mp.clear(rest);
}

/* Replace a positive g by its gcd with `count` long integers. */
static inline void narrow_gcd(int decimal, mpz_ptr g, mpz_srcptr numbers, int count)
{
    mpz_t held;
    mp.init(held);
    for (int i = count - 1; i >= 0 && !is_one(g); i--) {
        exchange(g, held);
        decimal ? radix_gcd(decimal, g, numbers + i, held) : short_gcd(g, numbers + i, held);
    }
    mp.clear(held);
}

/* How often a prime p divides x, which is not zero, but `most` at most. `spare` is room for a long number. */
static inline int64_t radix_valuation(int decimal, mpz_srcptr x, mp_limb_t p, int64_t most, mpz_ptr spare)
{
    mpz_t prime;
    if (!decimal) {
        mp.roinit_n(prime, &p, 1);
        return smaller(most, p == 2 ? mp.scan1(x, 0) : mp.remove(spare, x, prime));
    }
    uint64_t power = p, rest = 0;
    for (long i = smaller(limbs(x), 4) - 1; p == 2 && i >= 0; i--) { /* 2^64 divides BASE^4 */
        rest = rest * BASE + x->_mp_d[i];
    }
    if (p == 2 && (rest || most <= 64)) {
        return smaller(most, rest ? __builtin_ctzll(rest) : 64);
    }
    int64_t count = 0, step = 1;
    for (; power < WORD_LIMIT / p; step++) {
        power *= p;
    }
    for (mp.set(spare, x); count < most; count += step) {
        if ((rest = decimal_limbs_divide(spare->_mp_d, spare->_mp_d, limbs(x), power))) {
            for (; rest % p == 0; rest /= p) {
                count++;
            }
            break;
        }
    }
    return smaller(most, count);
}

/* The first half of x = x * m / d, for a d > 0 and an m that is yet to be chosen: common = gcd(x, d).
   Where that takes a division, x is left as the quotient, and `rest` as the remainder. */
static inline void radix_share(int decimal, mpz_ptr common, mpz_ptr x, mpz_ptr rest, mpz_srcptr d)
{
    if (is_one(d)) {
        mp.set_ui(common, 1);
        mp.set_ui(rest, 0);
    } else {
        dividing_gcd(decimal, common, x, rest, x, d);
    }
}

/* The second half, for a multiple m of d / common. `rest` is used up, and `scratch` is room. */
static inline void radix_settle(int decimal, mpz_ptr x, mpz_ptr rest, mpz_srcptr d, mpz_srcptr m,
                                mpz_ptr scratch, mpz_ptr spare)
{
    if (decimal) {
        radix_scale(decimal, x, m, spare);
        if (!is_zero(rest)) {
            mp.mul(rest, rest, m);
            divide_exactly(rest, rest, d);
            decimal_add(x, rest, scratch);
        }
    } else if (is_few_limbs(d)) {
        long below = mp.scan1(d, 0), twos = smaller(below, mp.scan1(m, 0)), place = 64 * (limbs(x) - 1);
        mp.tdiv_q_2exp(scratch, m, twos);
        radix_scale(decimal, x, scratch, spare);
        if (!is_zero(rest)) {
            mp.mul(rest, rest, scratch);
            mp.tdiv_q_2exp(scratch, d, below);
            divide_exactly(rest, rest, scratch);
            mp.mul_2exp(spare, rest, place);
            mp.sub(x, x, spare);
        }
        if (below > twos) {
            mp.tdiv_q_2exp(x, x, below - twos);
        }
    } else {
        mp.gcd(scratch, m, d);
        divide_exactly(rest, d, scratch);
        divide_long(x, x, rest);
        divide_exactly(scratch, m, scratch);
        radix_scale(decimal, x, scratch, spare);
    }
}

#endif
