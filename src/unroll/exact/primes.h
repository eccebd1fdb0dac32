/* These functions test an odd 64-bit integer for primality, and factor it. */
#ifndef PROPP_PRIMES_H
#define PROPP_PRIMES_H

#include "unroll/arithmetic/single_limb.h"

#define TRIAL_LIMIT 1024
#define TRIAL_PRIMES 171 /* the odd primes below TRIAL_LIMIT */
#define MOST_PRIMES 40   /* prime factors of an odd word: 3^40 is no word */

/* p divides n exactly when n * inverse, which is then n / p, is at most `bound`. */
static struct {
    uint64_t p, inverse, bound;
} trial[TRIAL_PRIMES];

/* The odd primes p below TRIAL_LIMIT: p divides n exactly when n * inverse <= bound, modulo 2^64. */
static inline void primes_init(void)
{
    for (uint64_t n = 3, count = 0; n < TRIAL_LIMIT; n += 2) {
        uint64_t i = 0;
        while (i < count && n % trial[i].p) {
            i++;
        }
        if (i == count) {
            trial[i].p = n;
            trial[i].inverse = odd_inverse(n);
            trial[i].bound = UINT64_MAX / n;
            count++;
        }
    }
}

/* Montgomery's reduction with signs: t / 2^64 modulo p, at most |t| / 2^64 + p / 2 in size. */
static inline int64_t reduce(__int128 t, int64_t p, uint64_t inverse)
{
    int64_t q = (int64_t)((uint64_t)t * inverse);
    return (int64_t)(t >> 64) - (int64_t)((__int128)q * p >> 64);
}

static inline uint64_t multiply_mod(uint64_t a, uint64_t b, uint64_t n)
{
    return (unsigned __int128)a * b % n;
}

/* Miller-Rabin, for n with no factor below TRIAL_LIMIT. The first twelve primes decide every word,
   and the first four every n below 3215031751. */
static inline int rough_is_prime(uint64_t n)
{
    if (n < TRIAL_LIMIT * TRIAL_LIMIT) {
        return 1;
    }
    int twos = __builtin_ctzll(n - 1), bases = n < 3215031751u ? 4 : 12;
    for (int i = 0; i < bases; i++) {
        uint64_t x = 1, base = i ? trial[i - 1].p : 2;
        for (uint64_t e = (n - 1) >> twos; e; e >>= 1, base = multiply_mod(base, base, n)) {
            if (e & 1) {
                x = multiply_mod(x, base, n);
            }
        }
        if (x == 1) {
            continue;
        }
        for (int k = 1; k < twos && x != n - 1; k++) {
            x = multiply_mod(x, x, n);
        }
        if (x != n - 1) {
            return 0;
        }
    }
    return 1;
}

static inline int odd_is_prime(uint64_t n)
{
    for (int i = 0; i < TRIAL_PRIMES && trial[i].p * trial[i].p <= n; i++) {
        if (n * trial[i].inverse <= trial[i].bound) {
            return 0;
        }
    }
    return rough_is_prime(n);
}

/* A proper factor of a composite n, by Brent's form of Pollard's rho. A batch of differences shares
   one gcd; when a batch finds all of n at once, the next try takes shorter ones. */
static inline uint64_t split_composite(int64_t n)
{
    uint64_t inverse = odd_inverse(n), g = 1;
    for (int64_t c = 1, batch = 64;; c++, batch = larger(1, batch / 4), g = 1) {
        int64_t x = 2, product = 1;
        for (int64_t length = 1; g == 1; length *= 2) {
            int64_t held = x;
            for (int64_t i = 1; i <= length && g == 1; i++) {
                x = reduce((__int128)x * x + c, n, inverse);
                product = reduce((__int128)product * (x - held), n, inverse);
                if (i % batch == 0 || i == length) {
                    g = odd_gcd(n, llabs(product));
                }
            }
        }
        if (g != (uint64_t)n) {
            return g;
        }
    }
}

/* The prime factors of a number that has none below TRIAL_LIMIT. Returns how many there are. */
static inline int factor_rough(uint64_t n, uint64_t *found)
{
    if (rough_is_prime(n)) {
        *found = n;
        return 1;
    }
    uint64_t factor = split_composite(n);
    int count = factor_rough(factor, found);
    return count + factor_rough(n / factor, found + count);
}

/* List the primes of an odd word, some perhaps more than once. Returns how many were listed. */
static inline int factor_odd(uint64_t n, uint64_t found[MOST_PRIMES])
{
    int count = 0;
    for (int i = 0; i < TRIAL_PRIMES && trial[i].p * trial[i].p <= n; i++) {
        if (n * trial[i].inverse <= trial[i].bound) {
            found[count++] = trial[i].p;
            do {
                n *= trial[i].inverse;
            } while (n * trial[i].inverse <= trial[i].bound);
        }
    }
    return n == 1 ? count : count + factor_rough(n, found + count);
}

#endif
