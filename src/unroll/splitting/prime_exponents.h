/* These functions multiply out a quotient of arithmetic progressions from the exponents of its primes, so
   that nothing is ever multiplied which would cancel. Legendre's formula for n! is the simplest case.

   A prime goes to the numerator or the denominator, and there into one list for each set bit of its exponent.
   Horner's rule over those bits then takes one squaring and one balanced product for each list.

   Every loop gives up once `stop` is set, and leaves its result meaningless. */
#ifndef PROPP_PRIME_EXPONENTS_H
#define PROPP_PRIME_EXPONENTS_H

#include <math.h>
#include <string.h>

#include "shared/binding.h"

#define SIEVE_LENGTH 32768 /* odd numbers at a time, to stay in the first cache */
#define LEAF_WORDS 16      /* so few are multiplied one by one */
#define EXPONENT_BITS 63

/* The product of first, first + stride, ..., last, to a power. first is positive and prime to the stride. */
typedef struct {
    int64_t first, last, stride, power;
} progression;

/* Each word is a product of primes. */
typedef struct {
    uint64_t *word;
    size_t count, room;
} factor_list;

/* The numerator or the denominator. */
typedef struct {
    factor_list list[EXPONENT_BITS];
    int64_t twos;
    mpz_t base; /* of the geometric factor, without the primes that are listed */
    double bits;
} factored;

typedef struct {
    int count;
    progression *item;
    int64_t steps; /* the exponent of the geometric factor */
    factored side[2];
    volatile int stop;
} quotient;

static inline void quotient_clear(quotient *q)
{
    for (factored *side = q->side; side < q->side + 2; side++) {
        for (int k = 0; k < EXPONENT_BITS; k++) {
            free(side->list[k].word);
        }
        mp.clear(side->base);
    }
    free(q->item);
}

/* The t from 0 to m - 1 with a t = b modulo m, or -1 if a is no unit. m is below 2^31. */
static inline int64_t divide_modulo(int64_t b, int64_t a, int64_t m)
{
    int64_t x = 1, y = 0;
    uint32_t r = a % m;
    for (uint32_t s = m; s;) {
        int64_t next = x - (r / s) * y;
        uint32_t rest = r % s;
        x = y, y = next, r = s, s = rest;
    }
    return r == 1 ? (x + m) * (b % m) % m : -1;
}

/* How many members of a progression are multiples of d. */
static inline int64_t multiples(const progression *a, int64_t d)
{
    int64_t below = (a->first - 1) / d, most = a->last / d, m = a->stride;
    if (m == 1) {
        return most - below;
    }
    if (m == 2) {
        return d % 2 ? (most + 1) / 2 - (below + 1) / 2 : 0;
    }
    int64_t t = divide_modulo(a->first, d, m);
    return t < 0 ? 0 : (most + m - t) / m - (below + m - t) / m;
}

static inline int64_t exponent_of(quotient *q, int64_t p)
{
    int64_t exponent = 0;
    for (const progression *a = q->item; a < q->item + q->count; a++) {
        for (int64_t d = p; d <= a->last;) {
            exponent += a->power * multiples(a, d);
            if (__builtin_mul_overflow(d, p, &d)) {
                break;
            }
        }
    }
    for (int i = 0; i < 2; i++) {
        mpz_ptr base = q->side[i].base;
        if (!is_one(base) && !mp.tdiv_ui(base, p)) {
            mp_limb_t limb = p;
            mpz_t prime;
            exponent += (i ? -q->steps : q->steps) * (int64_t)mp.remove(base, base, mp.roinit_n(prime, &limb, 1));
        }
    }
    return exponent;
}

/* Returns -1 if memory ran out. */
static inline int list_append(factor_list *list, uint64_t p)
{
    uint64_t product;
    if (list->count && !__builtin_mul_overflow(list->word[list->count - 1], p, &product)) {
        list->word[list->count - 1] = product;
        return 0;
    }
    if (list->count == list->room) {
        uint64_t *longer = realloc(list->word, (list->room = 2 * list->room + 16) * sizeof *longer);
        if (!longer) {
            return -1;
        }
        list->word = longer;
    }
    list->word[list->count++] = p;
    return 0;
}

/* Put a prime where its exponent says. Returns -1 if memory ran out. */
static inline int place_prime(quotient *q, int64_t p)
{
    int64_t exponent = exponent_of(q, p);
    factored *side = q->side + (exponent < 0);
    exponent = llabs(exponent);
    side->bits += exponent ? exponent * (double)log2f(p) : 0;
    if (p == 2) {
        side->twos = exponent;
        return 0;
    }
    for (; exponent; exponent &= exponent - 1) {
        if (list_append(side->list + __builtin_ctzll(exponent), p)) {
            return -1;
        }
    }
    return 0;
}

/* Place each prime up to `limit`, by a segmented sieve of Eratosthenes. Returns -1 if memory ran out. */
static inline int quotient_factor(quotient *q, int64_t limit)
{
    /* Place i stands for 2 i + 1. A sieving prime remembers the place of its next multiple. */
    struct {
        int64_t p, next;
    } *sieving = calloc((size_t)sqrt(limit) / 2 + 2, sizeof *sieving);
    unsigned char *composite = malloc(SIEVE_LENGTH);
    uint16_t *found = malloc(SIEVE_LENGTH * sizeof *found);
    int failed = !sieving || !composite || !found || place_prime(q, 2);
    int64_t count = 0, end = (limit + 1) / 2;
    /* A segment ends before the square of its first number, so earlier primes suffice to sieve it. */
    for (int64_t low = 1, length; low < end && !failed && !q->stop; low += length) {
        length = smaller(smaller(SIEVE_LENGTH, 2 * low), end - low);
        memset(composite, 0, length);
        for (int64_t k = 0; k < count; k++) {
            int64_t i = sieving[k].next - low, p = sieving[k].p;
            for (; i < length; i += p) {
                composite[i] = 1;
            }
            sieving[k].next = low + i;
        }
        int primes = 0;
        for (int i = 0; i < length; i++) {
            found[primes] = i;
            primes += !composite[i];
        }
        for (int i = 0; i < primes && !failed; i++) {
            int64_t p = 2 * (low + found[i]) + 1;
            if ((__int128)p * p <= limit) {
                sieving[count].p = p;
                sieving[count++].next = p * p / 2;
            }
            failed = place_prime(q, p);
        }
    }
    free(sieving);
    free(composite);
    free(found);
    return -failed;
}

static void multiply_words(const quotient *q, mpz_ptr out, const uint64_t *word, size_t count)
{
    if (count <= LEAF_WORDS) {
        mp.set_ui(out, 1);
        for (size_t i = 0; i < count; i++) {
            mp.mul_ui(out, out, word[i]);
        }
    } else if (!q->stop) {
        mpz_t late;
        mp.init(late);
        multiply_words(q, out, word, count / 2);
        multiply_words(q, late, word + count / 2, count - count / 2);
        mp.mul(out, out, late);
        mp.clear(late);
    }
}

/* out = the numerator (0) or the denominator (1) of a quotient that has been factored. */
static inline void quotient_side(const quotient *q, int which, mpz_ptr out)
{
    const factored *side = q->side + which;
    mpz_t factor;
    mp.init(factor);
    mp.set_ui(out, 1);
    for (int k = EXPONENT_BITS - 1; k >= 0 && !q->stop; k--) {
        mp.mul(out, out, out);
        multiply_words(q, factor, side->list[k].word, side->list[k].count);
        if (q->steps >> k & 1) {
            mp.mul(factor, factor, side->base);
        }
        mp.mul(out, out, factor);
    }
    mp.mul_2exp(out, out, side->twos);
    mp.clear(factor);
}

#endif
