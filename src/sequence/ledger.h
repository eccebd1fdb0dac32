/* The factors of a vector's denominator:  D = 2^twos * (product of p^exponent) * rough.

   Each prime p has a shadow: the vector's numerators modulo p, times a scalar that is unknown and may
   be zero. Primes are packed into bundles whose products are words, and by the Chinese remainder theorem
   one vector of signed residues, below that product in size, holds the shadows of a whole bundle.
   shadow.h keeps them up to date. `rough` is whatever has not been factored. It need not be prime to
   the rest. */
#ifndef PROPP_LEDGER_H
#define PROPP_LEDGER_H

#include <string.h>

#include "polynomial.h"
#include "primes.h"
#include "vector.h"

typedef struct {
    int64_t p;
    uint64_t inverse, bound; /* 1/p modulo 2^64, and the greatest quotient of a word by p */
    long bundle;
    int64_t exponent;
    int64_t depth; /* how many powers of p to look for at once; p^depth is a word */
} prime;

typedef struct {
    int64_t modulus;  /* the product of its primes */
    uint64_t inverse; /* 1/modulus modulo 2^64 */
} bundle;

typedef struct {
    int width;
    long count, capacity;
    prime *prime; /* ascending */
    long bundles; /* none is empty, so there are at most `count` */
    bundle *bundle;
    int64_t *shadow;         /* `width` residues for each bundle */
    long *suspect;           /* room for a list of places in `prime` */
    long *divisor, divisors; /* the places of the primes whose shadows are zero at the newest entry */
    int64_t twos;
    mpz_t rough, radical;        /* every prime of `rough` divides `radical` */
    uint64_t sifted, sift_limit; /* trial division of `rough` has come this far, and ends there */
    mpz_t scratch, spare;
} ledger;

static inline void ledger_init(ledger *l, int width)
{
    *l = (ledger){.width = width};
    mp.init(l->rough);
    mp.init(l->radical);
    mp.init(l->scratch);
    mp.init(l->spare);
    mp.set_ui(l->rough, 1);
    mp.set_ui(l->radical, 1);
}

static inline void ledger_clear(ledger *l)
{
    free(l->prime);
    free(l->shadow);
    free(l->suspect);
    free(l->divisor);
    free(l->bundle);
    mp.clear(l->rough);
    mp.clear(l->radical);
    mp.clear(l->scratch);
    mp.clear(l->spare);
}

static inline int64_t *shadow_of(const ledger *l, long place)
{
    return l->shadow + l->prime[place].bundle * l->width;
}

/* Whether q divides a word x: multiplying by the inverse maps exactly its multiples to their quotients. */
static inline int divides(const prime *q, int64_t x)
{
    return (uint64_t)x * q->inverse + q->bound <= 2 * q->bound;
}

/* For when the vector is multiplied by a prime and its shadow is not. The others in the bundle are only scaled. */
static inline void ledger_blank(ledger *l, long place)
{
    const bundle *b = l->bundle + l->prime[place].bundle;
    int64_t *s = shadow_of(l, place);
    for (int i = 0; i < l->width; i++) {
        s[i] = reduce((__int128)s[i] * l->prime[place].p, b->modulus, b->inverse);
    }
}

static inline int ledger_grow(ledger *l)
{
    long capacity = 2 * l->capacity + 64;
    void *grown = realloc(l->prime, capacity * sizeof *l->prime);
    if (!grown) {
        return -1;
    }
    l->prime = grown;
    grown = realloc(l->shadow, capacity * l->width * sizeof *l->shadow);
    if (!grown) {
        return -1;
    }
    l->shadow = grown;
    grown = realloc(l->suspect, capacity * sizeof *l->suspect);
    if (!grown) {
        return -1;
    }
    l->suspect = grown;
    grown = realloc(l->divisor, capacity * sizeof *l->divisor);
    if (!grown) {
        return -1;
    }
    l->divisor = grown;
    grown = realloc(l->bundle, capacity * sizeof *l->bundle);
    if (!grown) {
        return -1;
    }
    l->bundle = grown;
    l->capacity = capacity;
    return 0;
}

/* Enter p, with a blank shadow, in the first bundle that has room. The other shadows there are only
   scaled, by p. */
static inline void ledger_insert(ledger *l, long place, int64_t p)
{
    long b = 0;
    for (int64_t most = (WORD_LIMIT - 1) / p; b < l->bundles && l->bundle[b].modulus > most;) {
        b++;
    }
    memmove(l->prime + place + 1, l->prime + place, (l->count++ - place) * sizeof *l->prime);
    l->prime[place] = (prime){p, odd_inverse(p), WORD_LIMIT / p, b, 0, p >> 31 ? 1 : 2};
    int64_t *s = shadow_of(l, place);
    if (b == l->bundles) {
        l->bundle[l->bundles++] = (bundle){1, 1};
        memset(s, 0, l->width * sizeof *s);
    }
    l->bundle[b].modulus *= p;
    l->bundle[b].inverse *= l->prime[place].inverse;
    for (int i = 0; i < l->width; i++) {
        s[i] *= p;
    }
}

/* Forget a prime. The last bundle takes the place of one that is left empty. */
static inline void ledger_remove(ledger *l, long place)
{
    prime gone = l->prime[place];
    bundle *b = l->bundle + gone.bundle;
    int64_t *s = shadow_of(l, place);
    memmove(l->prime + place, l->prime + place + 1, (--l->count - place) * sizeof *l->prime);
    b->modulus /= gone.p;
    b->inverse *= gone.p;
    for (int i = 0; i < l->width; i++) {
        s[i] %= b->modulus;
    }
    if (b->modulus > 1) {
        return;
    }
    *b = l->bundle[--l->bundles];
    memmove(s, l->shadow + l->bundles * l->width, l->width * sizeof *s);
    for (long k = 0; k < l->count; k++) {
        if (l->prime[k].bundle == l->bundles) {
            l->prime[k].bundle = gone.bundle;
        }
    }
}

/* Divide every power of p out of z, and count them. */
static inline int64_t remove_prime(ledger *l, mpz_ptr z, uint64_t p)
{
    if (limbs(z) > 1) {
        mp.set_ui(l->spare, p);
        return mp.remove(z, z, l->spare);
    }
    int64_t count = 0;
    for (; z->_mp_d[0] % p == 0; count++) {
        z->_mp_d[0] /= p;
    }
    return count;
}

/* Move the powers of p from m > 0 to the ledger. If there is no memory for that, they stay in m. */
static inline void ledger_take_prime(ledger *l, mpz_ptr m, int64_t p)
{
    if (l->count == l->capacity && ledger_grow(l)) {
        return;
    }
    int64_t exponent = remove_prime(l, m, p);
    if (!exponent) {
        return;
    }
    long low = 0, high = l->count;
    while (low < high) {
        long middle = (low + high) / 2;
        if (l->prime[middle].p < p) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    if (low == l->count || l->prime[low].p != p) {
        ledger_insert(l, low, p);
    }
    l->prime[low].exponent += exponent;
}

/* Move the primes of an odd word from m to the ledger. */
static inline void ledger_take_word(ledger *l, mpz_ptr m, uint64_t odd)
{
    uint64_t found[MOST_PRIMES];
    for (int i = factor_odd(odd, found) - 1; i >= 0; i--) {
        ledger_take_prime(l, m, found[i]);
    }
}

/* Move from m to the ledger those primes from `odd` on that divide it, trying `quota` primes.
   Several primes share one pass over m. Returns the next number to try. */
static inline uint64_t ledger_take_range(ledger *l, mpz_ptr m, uint64_t odd, long quota)
{
    while (quota > 0 && !is_word(m)) {
        uint64_t group[MOST_PRIMES], product = 1;
        int count = 0;
        for (; (unsigned __int128)product * odd < WORD_LIMIT; odd += 2) {
            if (odd_is_prime(odd)) {
                product *= group[count++] = odd;
            }
        }
        uint64_t residue = residue_of(m, product);
        for (int i = 0; i < count; i++) {
            if (residue % group[i] == 0) {
                ledger_take_prime(l, m, group[i]);
            }
        }
        quota -= count;
    }
    if (is_word(m)) {
        ledger_take_word(l, m, low_limb(m));
    }
    return odd;
}

static inline void ledger_take_twos(ledger *l, mpz_ptr m)
{
    int64_t twos = mp.scan1(m, 0);
    mp.tdiv_q_2exp(m, m, twos);
    l->twos += twos;
}

/* Start from a denominator of which nothing is known. */
static inline void ledger_open(ledger *l, mpz_srcptr d)
{
    mp.set(l->rough, d);
    ledger_take_twos(l, l->rough);
    mp.set(l->radical, l->rough);
    l->sifted = 3;
    /* A denominator that holds most primes up to x has more than x bits. */
    l->sift_limit = TRIAL_LIMIT + 64 * bits(d);
}

/* Go on factoring the first denominator, for about the price of the gcd that it costs each row. */
static inline void ledger_sift(ledger *l)
{
    if (l->sifted >= l->sift_limit || is_one(l->rough)) {
        return;
    }
    l->sifted = ledger_take_range(l, l->rough, l->sifted, 64 + limbs(l->rough) / 8);
    if (limbs(l->radical) >= limbs(l->rough)) {
        mp.set(l->radical, l->rough);
    }
}

/* Record that the denominator was multiplied by m, which is used up. The values of `pieces` at n
   are small numbers that between them hold every odd prime of m. */
static inline void ledger_multiply(ledger *l, mpz_ptr m, const polynomials *pieces, int64_t n)
{
    ledger_take_twos(l, m);
    for (int i = 0; i < pieces->count && !is_one(m); i++) {
        polynomial_value(l->scratch, pieces->item + i, n);
        mp.gcd(l->scratch, l->scratch, m);
        if (is_word(l->scratch)) {
            ledger_take_word(l, m, low_limb(l->scratch));
        }
    }
    if (is_one(m)) {
        return;
    }
    ledger_take_range(l, m, 3, TRIAL_PRIMES);
    mp.mul(l->rough, l->rough, m);
    mp.lcm(l->radical, l->radical, m);
    if (limbs(l->radical) > limbs(l->rough)) {
        mp.set(l->radical, l->rough);
    }
}

#endif
