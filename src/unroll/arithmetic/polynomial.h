/* These functions evaluate a list of polynomials with integer coefficients, at one integer after another. */
#ifndef PROPP_POLYNOMIAL_H
#define PROPP_POLYNOMIAL_H

#include "unroll/simd/finite_differences.h"

#define STEPPED_LENGTH 6 /* coefficients: with fewer, Horner's rule is quicker than differences */
#define PATIENCE 8       /* a table costs a value for each coefficient, so it waits a step for so many */

typedef struct {
    int length;
    mpz_ptr coefficient; /* lowest degree first */
} polynomial;

typedef struct {
    int count;
    polynomial *item;
    mpz_ptr value; /* of each item, where it was last evaluated */
    differences table;
    int64_t n, run, left; /* n has risen `run` times in a row, and the table is good for `left` values */
} polynomials;

static inline void polynomials_clear(polynomials *list)
{
    for (int i = 0; list->item && i < list->count; i++) {
        integers_free(list->item[i].coefficient, list->item[i].length);
    }
    free(list->item);
    differences_clear(&list->table);
    integers_free(list->value, list->count);
}

/* Go on with Horner's rule from coefficient i down, for |n| < 2^63. The value so far is `top` and the
   `size` limbs below it, in two's complement. A step adds one limb at most. */
static void horner_limbs(mpz_ptr value, const polynomial *p, int i, int64_t top, int64_t n)
{
    long size = 0, longest = 0;
    for (int k = 0; k <= i; k++) {
        longest = larger(longest, limbs(p->coefficient + k));
    }
    mp_limb_t *x = mp.limbs_write(value, longest + i + 2);
    for (; i >= 0; i--) {
        mpz_srcptr c = p->coefficient + i;
        for (; size < limbs(c); top >>= 63) {
            x[size++] = top;
        }
        __int128 sum = 0;
        for (long k = 0; k < size; k++, sum >>= 64) {
            __int128 limb = k < limbs(c) ? c->_mp_d[k] : 0;
            sum += (__int128)x[k] * n + (c->_mp_size < 0 ? -limb : limb);
            x[k] = sum;
        }
        sum += (__int128)top * n;
        if (sum != (int64_t)sum) {
            x[size++] = sum;
            sum >>= 64;
        }
        top = sum;
    }
    x[size++] = top;
    if (top < 0) {
        mp.neg_n(x, x, size);
    }
    mp.limbs_finish(value, top < 0 ? -size : size);
}

/* Horner's rule in a machine word for as long as that holds the value. */
static inline void polynomial_value(mpz_ptr value, const polynomial *p, int64_t n)
{
    int i = p->length - 1;
    int64_t small = 0, next;
    for (; i >= 0 && is_word(p->coefficient + i); i--, small = next) {
        if (__builtin_mul_overflow(small, n, &next)
            || __builtin_add_overflow(next, word(p->coefficient + i), &next)) {
            break;
        }
    }
    if (i < 0 && value->_mp_alloc) { /* a window has many weights, and a call for each would tell */
        *value->_mp_d = small < 0 ? -(uint64_t)small : (uint64_t)small;
        value->_mp_size = (small > 0) - (small < 0);
    } else if (i < 0) {
        mp.set_si(value, small);
    } else {
        horner_limbs(value, p, i, small, n);
    }
}

static inline void polynomials_evaluate(polynomials *list, int64_t n)
{
    for (int i = 0; i < list->count; i++) {
        polynomial_value(list->value + i, list->item + i, n);
    }
}

/* Write the differences at n, and return for how many values they have room: none without memory. The
   difference of order k is a derivative somewhere in [n, n + k], so one bound holds for them all. */
static int64_t tabulate(polynomials *list, int length, int64_t n)
{
    int64_t left = LEAP * (llabs(n) / LEAP / 2 + 2 * length), most = 0;
    int reach = 64 - __builtin_clzll(llabs(n) + left + length);
    for (int i = 0; i < list->count; i++) {
        for (int k = 0; k < list->item[i].length; k++) {
            most = larger(most, bits(list->item[i].coefficient + k) + k * reach);
        }
    }
    mpz_ptr value = integers_new(length);
    if (!value || differences_open(&list->table, list->count, length, most + 64 - __builtin_clzll(length))) {
        left = 0;
    }
    for (int i = 0; left && i < list->count; i++) {
        for (int k = 0; k < list->item[i].length; k++) {
            polynomial_value(value + k, list->item + i, n + k);
        }
        differences_set(&list->table, i, value, list->item[i].length);
    }
    integers_free(value, length);
    return left;
}

/* The same as polynomials_evaluate. Where n keeps rising by one, the values come from their differences. */
static inline void polynomials_follow(polynomials *list, int64_t n)
{
    list->run = n == list->n + 1 ? list->run + 1 : 0;
    list->n = n;
    if (!list->run || !list->left) {
        int length = 0;
        for (int i = 0; i < list->count; i++) {
            length = larger(length, list->item[i].length);
        }
        int repaid = length >= STEPPED_LENGTH && list->run > length / PATIENCE && !(llabs(n) >> 60);
        list->left = repaid ? tabulate(list, length, n) : 0;
    }
    if (list->left) {
        differences_next(&list->table, list->value);
        list->left--;
    } else {
        polynomials_evaluate(list, n);
    }
}

#endif
