/* Common factors of a vector and its denominator, found from the ledger and not by a long gcd. */
#ifndef PROPP_CANCEL_H
#define PROPP_CANCEL_H

#include "ledger.h"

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
static inline long pack_probes(const ledger *l, long first, long suspects, uint64_t *modulus)
{
    for (*modulus = 1; first < suspects; first++) {
        unsigned __int128 product = (unsigned __int128)*modulus * probe(l->prime + l->suspect[first]);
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

/* Take the twos that all entries share out of the ledger, and count them. In base ten only the low limbs are
   looked at, so some may be left. */
static inline int64_t content_twos(ledger *l, const vector *v)
{
    int64_t twos = v->decimal ? smaller(l->twos, 64) : l->twos;
    for (int i = 0; i < v->width; i++) {
        twos = shared_twos(v, i, twos);
    }
    l->twos -= twos;
    return twos;
}

/* g = the gcd of `rough` and `count` numbers. It is grown from the radical, which may be far shorter. */
static inline void rough_gcd(ledger *l, int decimal, mpz_ptr g, mpz_srcptr numbers, int count)
{
    mp.set(g, l->radical);
    narrow_gcd(decimal, g, numbers, count);
    narrow_gcd(0, g, l->rough, 1);
    while (!is_one(g)) {
        mp.mul(l->scratch, g, g);
        narrow_gcd(0, l->scratch, l->rough, 1);
        narrow_gcd(decimal, l->scratch, numbers, count);
        if (mp.cmp(l->scratch, g) == 0) {
            break;
        }
        exchange(g, l->scratch);
    }
}

/* Divide the vector by what all its entries share with the unfactored part of the denominator. */
static inline void cancel_rough_content(ledger *l, vector *v)
{
    if (is_one(l->rough)) {
        return;
    }
    rough_gcd(l, v->decimal, l->spare, v->entry, v->width);
    vector_divide(v, l->spare);
    divide_exactly(l->rough, l->rough, l->spare);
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
   the ledger and return their product. The shadow, which was blank, is rebuilt, unless more powers may remain. */
static inline int64_t refresh_shadow(ledger *l, long place, const int64_t *residue)
{
    prime *q = l->prime + place;
    int64_t most = smaller(q->depth, q->exponent), found = most, power = 1;
    for (int i = 0; i < l->width; i++) {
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
    const bundle *b = l->bundle + q->bundle;
    int64_t *s = shadow_of(l, place), rest = b->modulus * q->inverse;
    for (int i = 0; i < l->width; i++) {
        s[i] = reduce(s[i] + (__int128)(int64_t)(residue[i] * inverse) * rest, b->modulus, b->inverse);
    }
    return power;
}

static inline int is_blank(const ledger *l, long place)
{
    for (int i = 0; i < l->width; i++) {
        if (!divides(l->prime + place, shadow_of(l, place)[i])) {
            return 0;
        }
    }
    return 1;
}

/* The one look that a step takes at every prime. */
static inline void list_divisors(ledger *l, int slot)
{
    const prime *primes = l->prime;
    const int64_t *shadow = l->shadow;
    long *list = l->divisor, found = 0;
    for (long place = 0, count = l->count, width = l->width; place < count; place++) {
        if (__builtin_expect(divides(primes + place, shadow[primes[place].bundle * width + slot]), 0)) {
            list[found++] = place;
        }
    }
    l->divisors = found;
}

/* Remove the content in 2 and in the ledger's primes, but for those whose exponents reach `spared`. Only a
   prime with a blank shadow can be part of it. The list of divisors must be fresh, and is kept so.
   `residue` is room for one word for each entry. */
static inline void cancel_content(ledger *l, vector *v, int newest, int64_t spared, int64_t *residue)
{
    mpz_ptr content = l->scratch;
    int64_t twos = l->twos < spared ? content_twos(l, v) : 0;
    long suspects = 0;
    for (long k = 0; k < l->divisors; k++) {
        if (l->prime[l->divisor[k]].exponent < spared && is_blank(l, l->divisor[k])) {
            l->suspect[suspects++] = l->divisor[k];
        }
    }

    while (suspects || twos) {
        long unsettled = 0;
        mp.set_ui(content, 1);
        for (long k = 0; k < suspects;) {
            uint64_t modulus;
            long end = pack_probes(l, k, suspects, &modulus);
            radix_residues(v->decimal, residue, v->entry, v->width, modulus);
            for (; k < end; k++) {
                long place = l->suspect[k];
                mp.mul_ui(content, content, refresh_shadow(l, place, residue));
                if (l->prime[place].exponent && is_blank(l, place)) {
                    l->suspect[unsettled++] = place;
                }
            }
        }
        mp.mul_2exp(content, content, twos);
        vector_divide(v, content);
        suspects = unsettled;
        twos = twos == 64 ? content_twos(l, v) : 0;
    }
    long kept = 0, spent = 0;
    for (long k = 0; k < l->divisors; k++) {
        long place = l->divisor[k] - spent;
        if (!l->prime[place].exponent) {
            ledger_remove(l, place);
            spent++;
        } else if (divides(l->prime + place, shadow_of(l, place)[newest])) {
            l->divisor[kept++] = place;
        }
    }
    l->divisors = kept;
}

/* Multiply g by the powers of q that an entry shares with the denominator, given that modulo the probe. */
static inline void gather_prime(ledger *l, mpz_ptr g, prime *q, const vector *v, int slot, int64_t residue)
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
        mp.ui_pow_ui(l->scratch, q->p, found);
        mp.mul(g, g, l->scratch);
        return;
    }
    while (found--) {
        power *= q->p;
    }
    mp.mul_ui(g, g, power);
}

/* top / bottom = the newest entry, which is in `slot`, in lowest terms, from the list of divisors. A prime on
   it divides the entry for certain unless its shadow is blank. g becomes the factor that was cancelled. */
static inline void lowest_terms(ledger *l, const vector *v, int slot, mpz_ptr top, mpz_ptr bottom, mpz_ptr g)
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
    for (long k = 0; k < l->divisors; k++) {
        long place = l->divisor[k];
        if (l->prime[place].exponent == 1 && !is_blank(l, place)) {
            mp.mul_ui(g, g, l->prime[place].p);
        } else {
            l->suspect[suspects++] = place;
        }
    }
    for (long k = 0; k < suspects;) {
        uint64_t modulus;
        long end = pack_probes(l, k, suspects, &modulus);
        int64_t residue = radix_residue(v->decimal, x, modulus);
        for (; k < end; k++) {
            gather_prime(l, g, l->prime + l->suspect[k], v, slot, residue);
        }
    }
    mp.mul_2exp(g, g, shared_twos(v, slot, l->twos));
    radix_divide(v->decimal, top, x, g, l->scratch);
    radix_divide(v->decimal, bottom, denominator(v), g, l->scratch);
    if (!is_one(l->rough)) {
        rough_gcd(l, v->decimal, l->spare, top, 1);
        radix_divide(v->decimal, top, top, l->spare, l->scratch);
        radix_divide(v->decimal, bottom, bottom, l->spare, l->scratch);
        mp.mul(g, g, l->spare);
    }
}

#endif
