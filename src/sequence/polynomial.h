/* Lists of integer polynomials, and their values. */
#ifndef PROPP_POLYNOMIAL_H
#define PROPP_POLYNOMIAL_H

#include "../shared/binding.h"

#define STEPPED_LENGTH 6  /* coefficients: with fewer, Horner's rule is quicker than differences */
#define LONGEST_TABLE 128 /* with more, the first differences take long */

typedef struct {
    int length;
    mpz_ptr coefficient; /* lowest degree first */
    mpz_ptr table;       /* NULL, or three numbers: the differences at n, a spare one, and the bias */
    int64_t n, left;     /* so many more steps fit in */
    long size;           /* the limbs of each difference */
} polynomial;

typedef struct {
    int count;
    polynomial *item;
    mpz_ptr value; /* of each item, where it was last evaluated */
} polynomials;

static inline void polynomials_clear(polynomials *list)
{
    for (int i = 0; list->item && i < list->count; i++) {
        integers_free(list->item[i].coefficient, list->item[i].length);
        integers_free(list->item[i].table, 3);
    }
    free(list->item);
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
    if (i < 0) {
        mp.set_si(value, small);
    } else {
        horner_limbs(value, p, i, small, n);
    }
}

/* Pack the differences of p at n into one integer, as its digits of `size` limbs. They may be negative, but p is
   taken with the sign that makes the highest positive, and the lowest is biased by half a digit. The difference of
   order k is a derivative somewhere in [n, n + k], so one bound holds for them all. */
static void tabulate(polynomial *p, int64_t n)
{
    mpz_ptr value = integers_new(p->length);
    p->table = p->table ? p->table : integers_new(3);
    p->left = 0;
    if (value && p->table && llabs(n) < (int64_t)1 << 60) {
        p->left = llabs(n) / 2 + 16 * p->length;
        int64_t most = 0, reach = 64 - __builtin_clzll(llabs(n) + p->left + p->length);
        for (int k = 0; k < p->length; k++) {
            most = larger(most, bits(p->coefficient + k) + k * reach);
            polynomial_value(value + k, p, n + k);
        }
        for (int k = 1; k < p->length; k++) {
            for (int i = p->length - 1; i >= k; i--) {
                mp.sub(value + i, value + i, value + i - 1);
            }
        }
        p->size = (most + 64 - __builtin_clzll(p->length)) / 64 + 1;
        mp.set_ui(p->table, 0);
        for (int k = p->length - 1; k >= 0; k--) {
            mp.mul_2exp(p->table, p->table, 64 * p->size);
            mp.add(p->table, p->table, value + k);
        }
        mp.abs(p->table, p->table);
        mp.set_ui(p->table + 2, 0);
        mp.setbit(p->table + 2, 64 * p->size - 1);
        mp.add(p->table, p->table, p->table + 2);
    }
    integers_free(value, p->length);
}

/* The same as polynomial_value. Where n rises by one, all the differences take their step in one addition. */
static inline void polynomial_follow(mpz_ptr value, polynomial *p, int64_t n)
{
    mpz_t part;
    if (p->length < STEPPED_LENGTH || p->length > LONGEST_TABLE || is_zero(p->coefficient + p->length - 1)
        || n != p->n + 1) {
        p->left = 0;
    } else if (p->left <= 1) {
        tabulate(p, n);
    } else {
        p->left--;
        mp.roinit_n(part, p->table->_mp_d + p->size, larger(limbs(p->table) - p->size, 0));
        mp.add(p->table + 1, p->table, part);
        exchange(p->table, p->table + 1);
    }
    p->n = n;
    if (!p->left) {
        polynomial_value(value, p, n);
        return;
    }
    mp.sub(value, mp.roinit_n(part, p->table->_mp_d, smaller(limbs(p->table), p->size)), p->table + 2);
    value->_mp_size *= mpz_sgn(p->coefficient + p->length - 1);
}

static inline void polynomials_follow(polynomials *list, int64_t n)
{
    for (int i = 0; i < list->count; i++) {
        polynomial_follow(list->value + i, list->item + i, n);
    }
}

static inline void polynomials_evaluate(polynomials *list, int64_t n)
{
    for (int i = 0; i < list->count; i++) {
        polynomial_value(list->value + i, list->item + i, n);
    }
}

#endif
