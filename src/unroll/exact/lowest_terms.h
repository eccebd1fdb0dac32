/* These functions cancel the common factors of a rational vector and its denominator. They read the
   candidates from the factored denominator, and so need no gcd of long numbers. */
#ifndef PROPP_LOWEST_TERMS_H
#define PROPP_LOWEST_TERMS_H

#include "factored_denominator.h"

/* The power of q that one look at the long numbers tests. */
static inline int64_t probe(const prime *q)
{
    int64_t power = q->p;
    for (int64_t k = smaller(q->depth, q->exponent); k > 1; k--) {
        power *= q->p;
    }
    return power;
}

/* The most powers of q that a probe can hold. */
static inline int64_t deepest(const prime *q)
{
    return 62 / (64 - __builtin_clzll(q->p));
}

/* So many powers were found: look a little further next time. */
static inline void aim(prime *q, int64_t found)
{
    int64_t margin = q->p < 5 ? 4 : q->p < 8 ? 3 : q->p < 32 ? 2 : 1;
    q->depth = smaller(larger(found + margin, q->depth - 1), deepest(q));
}

/* Pack the probes of the suspects from `first` on into one word. Returns the first left out. */
static inline long pack_probes(const factored_denominator *f, long first, long suspects, uint64_t *modulus)
{
    for (*modulus = 1; first < suspects; first++) {
        unsigned __int128 product = (unsigned __int128)*modulus * probe(f->prime + f->suspect[first]);
        if (product >= FOLD_LIMIT && *modulus > 1) {
            break;
        }
        *modulus = product;
    }
    return first;
}

/* The least of `most` and the number of twos in entry i. */
static inline int64_t shared_twos(const vector *v, int i, int64_t most)
{
    return most && !is_zero(v->entry + i) ? radix_valuation(v->decimal, v->entry + i, 2, most, spare_of(v))
                                          : most;
}

/* Take the twos that all entries share out of the factorization, and count them. In base ten only the low
   limbs are looked at, so some may be left. */
static inline int64_t content_twos(factored_denominator *f, const vector *v)
{
    int64_t twos = v->decimal ? smaller(f->twos, 64) : f->twos;
    for (int i = 0; twos && i < v->width; i++) {
        twos = shared_twos(v, i, twos);
    }
    f->twos -= twos;
    return twos;
}

/* g = the gcd of `rough` and `count` numbers. It is grown from the radical, which may be far shorter. */
static inline void rough_gcd(factored_denominator *f, int decimal, mpz_ptr g, mpz_srcptr numbers, int count)
{
    mp.set(g, f->radical);
    narrow_gcd(decimal, g, numbers, count);
    narrow_gcd(0, g, f->rough, 1);
    while (!is_one(g)) {
        mp.mul(f->scratch, g, g);
        narrow_gcd(0, f->scratch, f->rough, 1);
        narrow_gcd(decimal, f->scratch, numbers, count);
        if (mp.cmp(f->scratch, g) == 0) {
            break;
        }
        exchange(g, f->scratch);
    }
}

/* Divide the vector by what all its entries share with the unfactored part of the denominator. */
static inline void cancel_rough_content(factored_denominator *f, vector *v)
{
    if (is_one(f->rough)) {
        return;
    }
    rough_gcd(f, v->decimal, f->spare, v->entry, v->width);
    vector_divide(v, f->spare);
    divide_exactly(f->rough, f->rough, f->spare);
}

/* How often q divides a word, but `most` at most. */
static inline int64_t word_valuation(const prime *q, int64_t x, int64_t most)
{
    int64_t count = 0;
    for (; count < most && divides(q, x); count++) {
        x *= q->inverse;
    }
    return count;
}

/* Given the vector modulo a multiple of the probe, take the powers of the prime that all entries share out of
   the factorization and return their product. The image, which was zero, is rebuilt, unless more powers may
   remain. */
static inline int64_t refresh_image(factored_denominator *f, long place, const int64_t *residue)
{
    prime *q = f->prime + place;
    int64_t most = smaller(q->depth, q->exponent), found = most, power = 1;
    for (int i = 0; i < f->width; i++) {
        found = word_valuation(q, residue[i], found);
    }
    uint64_t inverse = 1;
    for (int64_t k = 0; k < found; k++) {
        power *= q->p;
        inverse *= q->inverse;
    }
    q->exponent -= found;
    if (found == most) {
        aim(q, 2 * found);
        return power;
    }
    /* The old residues vanish modulo p, and what is added vanishes modulo the rest of the bundle. All are
       scaled alike by the reduction. */
    const bundle *b = f->bundle + q->bundle;
    int64_t *s = image_of(f, place), rest = b->modulus * q->inverse;
    for (int i = 0; i < f->width; i++) {
        s[i] = reduce(s[i] + (__int128)(int64_t)(residue[i] * inverse) * rest, b->modulus, b->inverse);
    }
    return power;
}

static inline int image_is_zero(const factored_denominator *f, long place)
{
    for (int i = 0; i < f->width; i++) {
        if (!divides(f->prime + place, image_of(f, place)[i])) {
            return 0;
        }
    }
    return 1;
}

/* The one look that a step takes at every prime. */
static inline void list_divisors(factored_denominator *f, int slot)
{
    const prime *primes = f->prime;
    const int64_t *image = f->image;
    long *list = f->divisor, found = 0;
    for (long place = 0, count = f->count, width = f->width; place < count; place++) {
        if (__builtin_expect(divides(primes + place, image[primes[place].bundle * width + slot]), 0)) {
            list[found++] = place;
        }
    }
    f->divisors = found;
}

/* Remove the content in 2 and in the factorization's primes, but for those whose exponents reach `spared`.
   Only a prime with a zero image can be part of it. The list of divisors must be fresh, and is kept so.
   `residue` is room for one word for each entry. */
static inline void cancel_content(factored_denominator *f, vector *v, int newest, int64_t spared,
                                  int64_t *residue)
{
    mpz_ptr content = f->scratch;
    int64_t twos = f->twos < spared ? content_twos(f, v) : 0;
    long suspects = 0;
    for (long k = 0; k < f->divisors; k++) {
        if (f->prime[f->divisor[k]].exponent < spared && image_is_zero(f, f->divisor[k])) {
            f->suspect[suspects++] = f->divisor[k];
        }
    }

    while (suspects || twos) {
        long unsettled = 0;
        mp.set_ui(content, 1);
        for (long k = 0; k < suspects;) {
            uint64_t modulus;
            long end = pack_probes(f, k, suspects, &modulus);
            radix_residues(v->decimal, residue, v->entry, v->width, modulus);
            for (; k < end; k++) {
                long place = f->suspect[k];
                mp.mul_ui(content, content, refresh_image(f, place, residue));
                if (f->prime[place].exponent && image_is_zero(f, place)) {
                    f->suspect[unsettled++] = place;
                }
            }
        }
        mp.mul_2exp(content, content, twos);
        vector_divide(v, content);
        suspects = unsettled;
        twos = twos == 64 ? content_twos(f, v) : 0;
    }
    long kept = 0, spent = 0;
    for (long k = 0; k < f->divisors; k++) {
        long place = f->divisor[k] - spent;
        if (!f->prime[place].exponent) {
            factored_remove(f, place);
            spent++;
        } else if (divides(f->prime + place, image_of(f, place)[newest])) {
            f->divisor[kept++] = place;
        }
    }
    f->divisors = kept;
}

/* Multiply g by the powers of q that an entry shares with the denominator, given that modulo the probe. */
static inline void gather_prime(factored_denominator *f, mpz_ptr g, prime *q, const vector *v, int slot,
                                int64_t residue)
{
    int64_t found = word_valuation(q, residue, smaller(q->depth, q->exponent)), power = 1;
    if (found == q->depth && found < q->exponent && found < deepest(q)) {
        q->depth = deepest(q);
        residue = radix_residue(v->decimal, v->entry + slot, probe(q));
        found = word_valuation(q, residue, smaller(q->depth, q->exponent));
        q->depth = 0;
    }
    aim(q, found);
    if (found == deepest(q) && found < q->exponent) {
        found = radix_valuation(v->decimal, v->entry + slot, q->p, q->exponent, spare_of(v));
        mp.ui_pow_ui(f->scratch, q->p, found);
        mp.mul(g, g, f->scratch);
        return;
    }
    while (found--) {
        power *= q->p;
    }
    mp.mul_ui(g, g, power);
}

/* top / bottom = the newest entry, which is in `slot`, in lowest terms, from the list of divisors. A prime on
   it divides the entry for certain unless its image is zero. g becomes the factor that was cancelled. */
static inline void lowest_terms(factored_denominator *f, const vector *v, int slot, mpz_ptr top,
                                mpz_ptr bottom, mpz_ptr g)
{
    mpz_srcptr x = v->entry + slot;
    if (is_zero(x)) {
        mp.set_ui(top, 0);
        mp.set_ui(bottom, 1);
        mp.set_ui(g, 1);
        return;
    }
    long suspects = 0;
    mp.set_ui(g, 1);
    for (long k = 0; k < f->divisors; k++) {
        long place = f->divisor[k];
        if (f->prime[place].exponent == 1 && !image_is_zero(f, place)) {
            mp.mul_ui(g, g, f->prime[place].p);
        } else {
            f->suspect[suspects++] = place;
        }
    }
    for (long k = 0; k < suspects;) {
        uint64_t modulus;
        long end = pack_probes(f, k, suspects, &modulus);
        int64_t residue = radix_residue(v->decimal, x, modulus);
        for (; k < end; k++) {
            gather_prime(f, g, f->prime + f->suspect[k], v, slot, residue);
        }
    }
    mp.mul_2exp(g, g, shared_twos(v, slot, f->twos));
    radix_divide(v->decimal, top, x, g, f->scratch);
    radix_divide(v->decimal, bottom, denominator(v), g, f->scratch);
    if (!is_one(f->rough)) {
        rough_gcd(f, v->decimal, f->spare, top, 1);
        radix_divide(v->decimal, top, top, f->spare, f->scratch);
        radix_divide(v->decimal, bottom, bottom, f->spare, f->scratch);
        mp.mul(g, g, f->spare);
    }
}

#endif
