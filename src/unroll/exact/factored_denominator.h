/* The denominator of a rational vector is kept in factors:  D = 2^twos * (product of p^exponent) * rough.

   Each prime p has a modular image: the vector's numerators modulo p, times a scalar that is unknown and
   may be zero. Primes are packed into bundles whose products are words, and by the Chinese remainder theorem
   one vector of signed residues, below that product in size, holds the images of a whole bundle.
   modular_images.h keeps them up to date. `rough` is whatever has not been factored. It need not be
   prime to the rest. */
#ifndef PROPP_FACTORED_DENOMINATOR_H
#define PROPP_FACTORED_DENOMINATOR_H

#include <string.h>

#include "primes.h"
#include "unroll/arithmetic/polynomial.h"
#include "unroll/arithmetic/rational_vector.h"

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
    int64_t *image;          /* `width` residues for each bundle */
    long *suspect;           /* room for a list of places in `prime` */
    long *divisor, divisors; /* the places of the primes whose images are zero at the newest entry */
    int64_t twos;
    mpz_t rough, radical;        /* every prime of `rough` divides `radical` */
    uint64_t sifted, sift_limit; /* trial division of `rough` has come this far, and ends there */
    mpz_t scratch, spare;
} factored_denominator;

static inline void factored_init(factored_denominator *f, int width)
{
    *f = (factored_denominator){.width = width};
    mp.init(f->rough);
    mp.init(f->radical);
    mp.init(f->scratch);
    mp.init(f->spare);
    mp.set_ui(f->rough, 1);
    mp.set_ui(f->radical, 1);
}

static inline void factored_clear(factored_denominator *f)
{
    free(f->prime);
    free(f->image);
    free(f->suspect);
    free(f->divisor);
    free(f->bundle);
    mp.clear(f->rough);
    mp.clear(f->radical);
    mp.clear(f->scratch);
    mp.clear(f->spare);
}

static inline int64_t *image_of(const factored_denominator *f, long place)
{
    return f->image + f->prime[place].bundle * f->width;
}

/* Whether q divides a word x: multiplying by the inverse maps exactly its multiples to their quotients. */
static inline int divides(const prime *q, int64_t x)
{
    return (uint64_t)x * q->inverse + q->bound <= 2 * q->bound;
}

/* For when the vector is multiplied by a prime and its image is not. The others in the bundle are only
   scaled. */
static inline void factored_zero_image(factored_denominator *f, long place)
{
    const bundle *b = f->bundle + f->prime[place].bundle;
    int64_t *s = image_of(f, place);
    for (int i = 0; i < f->width; i++) {
        s[i] = reduce((__int128)s[i] * f->prime[place].p, b->modulus, b->inverse);
    }
}

static inline int factored_grow(factored_denominator *f)
{
    long capacity = 2 * f->capacity + 64;
    void *grown = realloc(f->prime, capacity * sizeof *f->prime);
    if (!grown) {
        return -1;
    }
    f->prime = grown;
    grown = realloc(f->image, capacity * f->width * sizeof *f->image);
    if (!grown) {
        return -1;
    }
    f->image = grown;
    grown = realloc(f->suspect, capacity * sizeof *f->suspect);
    if (!grown) {
        return -1;
    }
    f->suspect = grown;
    grown = realloc(f->divisor, capacity * sizeof *f->divisor);
    if (!grown) {
        return -1;
    }
    f->divisor = grown;
    grown = realloc(f->bundle, capacity * sizeof *f->bundle);
    if (!grown) {
        return -1;
    }
    f->bundle = grown;
    f->capacity = capacity;
    return 0;
}

/* Enter p, with a zero image, in the first bundle that has room. The other images there are only
   scaled, by p. */
static inline void factored_insert(factored_denominator *f, long place, int64_t p)
{
    long b = 0;
    for (int64_t most = (WORD_LIMIT - 1) / p; b < f->bundles && f->bundle[b].modulus > most;) {
        b++;
    }
    memmove(f->prime + place + 1, f->prime + place, (f->count++ - place) * sizeof *f->prime);
    f->prime[place] = (prime){p, odd_inverse(p), WORD_LIMIT / p, b, 0, p >> 31 ? 1 : 2};
    int64_t *s = image_of(f, place);
    if (b == f->bundles) {
        f->bundle[f->bundles++] = (bundle){1, 1};
        memset(s, 0, f->width * sizeof *s);
    }
    f->bundle[b].modulus *= p;
    f->bundle[b].inverse *= f->prime[place].inverse;
    for (int i = 0; i < f->width; i++) {
        s[i] *= p;
    }
}

/* Forget a prime. The last bundle takes the place of one that is left empty. */
static inline void factored_remove(factored_denominator *f, long place)
{
    prime gone = f->prime[place];
    bundle *b = f->bundle + gone.bundle;
    int64_t *s = image_of(f, place);
    memmove(f->prime + place, f->prime + place + 1, (--f->count - place) * sizeof *f->prime);
    b->modulus /= gone.p;
    b->inverse *= gone.p;
    for (int i = 0; i < f->width; i++) {
        s[i] %= b->modulus;
    }
    if (b->modulus > 1) {
        return;
    }
    *b = f->bundle[--f->bundles];
    memmove(s, f->image + f->bundles * f->width, f->width * sizeof *s);
    for (long k = 0; k < f->count; k++) {
        if (f->prime[k].bundle == f->bundles) {
            f->prime[k].bundle = gone.bundle;
        }
    }
}

/* Divide every power of p out of z, and count them. */
static inline int64_t remove_prime(factored_denominator *f, mpz_ptr z, uint64_t p)
{
    if (limbs(z) > 1) {
        mp.set_ui(f->spare, p);
        return mp.remove(z, z, f->spare);
    }
    int64_t count = 0;
    for (; z->_mp_d[0] % p == 0; count++) {
        z->_mp_d[0] /= p;
    }
    return count;
}

/* Move the powers of p from m > 0 to the factorization. If there is no memory for that, they stay in m. */
static inline void factored_take_prime(factored_denominator *f, mpz_ptr m, int64_t p)
{
    if (f->count == f->capacity && factored_grow(f)) {
        return;
    }
    int64_t exponent = remove_prime(f, m, p);
    if (!exponent) {
        return;
    }
    long low = 0, high = f->count;
    while (low < high) {
        long middle = (low + high) / 2;
        if (f->prime[middle].p < p) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    if (low == f->count || f->prime[low].p != p) {
        factored_insert(f, low, p);
    }
    f->prime[low].exponent += exponent;
}

/* Move the primes of an odd word from m to the factorization. */
static inline void factored_take_word(factored_denominator *f, mpz_ptr m, uint64_t odd)
{
    uint64_t found[MOST_PRIMES];
    for (int i = factor_odd(odd, found) - 1; i >= 0; i--) {
        factored_take_prime(f, m, found[i]);
    }
}

/* Move from m to the factorization those primes from `odd` on that divide it, trying `quota` primes.
   Several primes share one pass over m. Returns the next number to try. */
static inline uint64_t factored_take_range(factored_denominator *f, mpz_ptr m, uint64_t odd, long quota)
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
                factored_take_prime(f, m, group[i]);
            }
        }
        quota -= count;
    }
    if (is_word(m)) {
        factored_take_word(f, m, low_limb(m));
    }
    return odd;
}

static inline void factored_take_twos(factored_denominator *f, mpz_ptr m)
{
    int64_t twos = mp.scan1(m, 0);
    mp.tdiv_q_2exp(m, m, twos);
    f->twos += twos;
}

/* Start from a denominator of which nothing is known. */
static inline void factored_start(factored_denominator *f, mpz_srcptr d)
{
    mp.set(f->rough, d);
    factored_take_twos(f, f->rough);
    mp.set(f->radical, f->rough);
    f->sifted = 3;
    /* A denominator that holds most primes up to x has more than x bits. */
    f->sift_limit = TRIAL_LIMIT + 64 * bits(d);
}

/* Go on factoring the first denominator, for about the price of the gcd that it costs each row. */
static inline void factored_sift(factored_denominator *f)
{
    if (f->sifted >= f->sift_limit || is_one(f->rough)) {
        return;
    }
    f->sifted = factored_take_range(f, f->rough, f->sifted, 64 + limbs(f->rough) / 8);
    if (limbs(f->radical) >= limbs(f->rough)) {
        mp.set(f->radical, f->rough);
    }
}

/* Record that the denominator was multiplied by m, which is used up. The values of `pieces` at n
   are small numbers that between them hold every odd prime of m. */
static inline void factored_multiply(factored_denominator *f, mpz_ptr m, const polynomials *pieces, int64_t n)
{
    factored_take_twos(f, m);
    for (int i = 0; i < pieces->count && !is_one(m); i++) {
        polynomial_value(f->scratch, pieces->item + i, n);
        mp.gcd(f->scratch, f->scratch, m);
        if (is_word(f->scratch)) {
            factored_take_word(f, m, low_limb(f->scratch));
        }
    }
    if (is_one(m)) {
        return;
    }
    factored_take_range(f, m, 3, TRIAL_PRIMES);
    mp.mul(f->rough, f->rough, m);
    mp.lcm(f->radical, f->radical, m);
    if (limbs(f->radical) > limbs(f->rough)) {
        mp.set(f->radical, f->rough);
    }
}

#endif
