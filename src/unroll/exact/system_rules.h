/* A rule gives the next value of one entry of a first-order linear system. These functions evaluate the
   rules, and apply them to the modular images of factored_denominator.h. */
#ifndef PROPP_SYSTEM_RULES_H
#define PROPP_SYSTEM_RULES_H

#include "factored_denominator.h"

#define IMAGE_BLOCK 128 /* bundles whose images move together */

/* An entry becomes sum(weight[t](n) * entry[source[t]]) / weight[last](n). The last source may be the
   denominator, which stands for the number 1.

   Images have no scale, so they take each rule's sum times a cofactor, which brings it over the divisor of
   the whole system. Each reduction divides by a power of 2, and the cofactor evens those out too. */
typedef struct {
    int *source;
    polynomials weights;
    int terms;      /* those that have images: the denominator's is zero */
    int64_t *digit; /* of their weights, by place and then by term */
    long places, room;
    mpz_t cofactor;
    long spent; /* the sum is divided by 2^64 so often, and by a few more twos that the cofactor holds */
    int like;   /* the first rule with the same cofactor */
} rule;

static inline void rule_clear(rule *r)
{
    free(r->source);
    free(r->digit);
    polynomials_clear(&r->weights);
    mp.clear(r->cofactor);
}

/* Evaluate the weights, with a positive divisor. It is not zero: the caller keeps off singular indices. */
static inline void rule_weigh(rule *r, int64_t n)
{
    polynomials_follow(&r->weights, n);
    for (int t = 0; mpz_sgn(r->weights.value + r->weights.count - 1) < 0; t++) {
        negate(r->weights.value + t);
    }
}

/* The bits of a digit: so few that one digit of each term adds up to a word. */
static inline int digit_bits(int terms)
{
    return __builtin_clzll(terms | 1) - 2;
}

/* Find the digits and the cofactor. A rule that only copies an entry has no digits. Fails without memory. */
static inline int rule_prepare(rule *r, int width, mpz_srcptr divisor)
{
    mpz_srcptr weight = r->weights.value;
    int last = r->weights.count - 1, terms = r->terms = last - (last && r->source[last - 1] == width);
    long most = 0, size = digit_bits(terms);
    for (int t = 0; t < terms; t++) {
        most = larger(most, bits(weight + t));
    }
    r->places = terms == 1 && is_one(weight) ? 0 : most / size + 1;
    if (r->places * terms > r->room) {
        free(r->digit);
        r->digit = malloc(r->places * terms * sizeof *r->digit);
        r->room = r->digit ? r->places * terms : 0;
    }
    for (long k = 0; r->digit && k < r->places; k++) {
        for (int t = 0; t < terms; t++) {
            r->digit[k * terms + t] = digit_of(weight + t, k * size, size);
        }
    }
    long twos = r->places ? 64 + size * (r->places - 1) : 0;
    r->spent = twos / 64;
    divide_exactly(r->cofactor, divisor, weight + last);
    if (twos % 64) {
        mp.mul_2exp(r->cofactor, r->cofactor, twos % 64);
    }
    return r->places * terms > r->room;
}

/* z / 2^(64 length) modulo each of some bundles, at most half the modulus and 2 in size. */
static inline void reduce_block(int64_t *restrict out, mpz_srcptr z, long length, const bundle *restrict q,
                                long bundles)
{
    memset(out, 0, bundles * sizeof *out);
    for (long i = 0; i < length; i++) {
        uint64_t limb = i < limbs(z) ? z->_mp_d[i] : 0;
        for (long k = 0; k < bundles; k++) {
            out[k] = reduce((__int128)out[k] + limb, q[k].modulus, q[k].inverse);
        }
    }
}

/* One rule for a block of bundles: cofactor * sum(weight[t] * image[source[t]]), below the modulus in size.
   The sum is by Horner's rule, from the low digits up. */
static inline __attribute__((always_inline)) void
block_combine(int64_t *restrict out, const int64_t *restrict image, const int64_t *restrict cofactor,
              const bundle *restrict q, long bundles, int width, const rule *r, int terms, long places)
{
    const int *restrict source = r->source;
    const int64_t *restrict digit = r->digit;
    int size = digit_bits(terms);
    for (; bundles; bundles--, q++, image += width, out += width) {
        int64_t x = places ? 0 : image[*source];
        for (long k = 0; k < places; k++) {
            __int128 sum = (__int128)((uint128)(x >> size) << 64 | (uint64_t)x << (64 - size));
            for (int t = 0; t < terms; t++) {
                sum += (__int128)digit[k * terms + t] * image[source[t]];
            }
            x = reduce(sum, q->modulus, q->inverse);
        }
        *out = reduce((__int128)x * *cofactor++, q->modulus, q->inverse);
    }
}

/* Constant bounds let the compiler unroll the common shapes. */
#define BLOCK(terms, places) block_combine(out, image, cofactor, q, bundles, width, r, terms, places)
#define BLOCK_TERMS(places)                                                                                  \
    (r->terms == 1   ? BLOCK(1, places)                                                                      \
     : r->terms == 2 ? BLOCK(2, places)                                                                      \
     : r->terms == 3 ? BLOCK(3, places)                                                                      \
     : r->terms == 4 ? BLOCK(4, places)                                                                      \
     : r->terms == 5 ? BLOCK(5, places)                                                                      \
                     : BLOCK(r->terms, places))

static void rule_images(const rule *r, int64_t *out, const int64_t *image, const int64_t *cofactor,
                        const bundle *q, long bundles, int width)
{
    r->places == 0 ? BLOCK(1, 0) : r->places == 1 ? BLOCK_TERMS(1) : BLOCK_TERMS(r->places);
}

/* Move the images by the rules from `summed` on, whose divisors all divide `divisor`. If `summed`, entry 0
   is the sum of the next two. `block` is room for one block of images. A zero image is always true. */
static inline void rules_images(rule *rules, int summed, factored_denominator *f, mpz_srcptr divisor,
                                int64_t *block)
{
    int width = f->width;
    long length = 0;
    for (int i = summed; f->bundles && i < width; i++) {
        rule *r = rules + i;
        if (rule_prepare(r, width, divisor)) {
            memset(f->image, 0, f->bundles * width * sizeof *f->image);
            return;
        }
        length = larger(length, r->spent + limbs(r->cofactor));
        for (r->like = summed;
             rules[r->like].spent != r->spent || mp.cmp(rules[r->like].cofactor, r->cofactor);) {
            r->like++;
        }
    }
    for (long first = 0; first < f->bundles; first += IMAGE_BLOCK) {
        long bundles = smaller(IMAGE_BLOCK, f->bundles - first);
        const bundle *q = f->bundle + first;
        int64_t *image = f->image + first * width, cofactor[IMAGE_BLOCK];
        for (int i = summed; i < width; i++) {
            if (rules[i].like != i) {
                continue;
            }
            reduce_block(cofactor, rules[i].cofactor, length - rules[i].spent, q, bundles);
            for (int j = i; j < width; j++) {
                if (rules[j].like == i) {
                    rule_images(rules + j, block + j, image, cofactor, q, bundles, width);
                }
            }
        }
        for (long k = 0; summed && k < bundles; k++) {
            int64_t *r = block + k * width, sum = r[1] + r[2], m = q[k].modulus;
            r[0] = sum + (sum <= -m ? m : 0) - (sum >= m ? m : 0);
        }
        memcpy(image, block, bundles * width * sizeof *image);
    }
}

#endif
