/* A vector holds several rational numbers, as integers over one positive denominator. */
#ifndef PROPP_RATIONAL_VECTOR_H
#define PROPP_RATIONAL_VECTOR_H

#include "any_radix.h"

typedef struct {
    int width;
    int decimal;   /* whether its numbers are in base ten */
    mpz_ptr entry; /* `width` numerators, the denominator, and a spare number */
} vector;

static inline mpz_ptr denominator(const vector *v)
{
    return v->entry + v->width;
}

static inline mpz_ptr spare_of(const vector *v)
{
    return v->entry + v->width + 1;
}

static inline int vector_init(vector *v, int width)
{
    *v = (vector){.width = width};
    v->entry = integers_new(width + 2);
    if (!v->entry) {
        return -1;
    }
    mp.set_ui(denominator(v), 1);
    return 0;
}

static inline void vector_clear(vector *v)
{
    integers_free(v->entry, v->width + 2);
    *v = (vector){0};
}

/* The limbs of the longest number, and at least one. */
static inline long vector_limbs(const vector *v)
{
    long most = 1;
    for (int i = 0; i <= v->width; i++) {
        most = larger(most, limbs(v->entry + i));
    }
    return most;
}

/* Hold the numbers in base ten if the longest operand that they meet has few enough limbs, else in binary. */
static inline void vector_choose_base(vector *v, long operand)
{
    int decimal = operand <= (v->decimal ? SHORT_LIMBS : SHORT_LIMBS / 2);
    for (int i = 0; decimal != v->decimal && i <= v->width; i++) {
        (decimal ? to_decimal : to_binary)(v->entry + i, v->entry + i);
    }
    v->decimal = decimal;
}

/* Multiply the denominator and every entry but `except` by m. */
static inline void vector_scale(vector *v, mpz_srcptr m, int except)
{
    for (int i = 0; i <= v->width && !is_one(m); i++) {
        if (i != except) {
            radix_scale(v->decimal, v->entry + i, m, spare_of(v));
        }
    }
}

static inline void vector_divide_entry(vector *v, int i, mpz_srcptr factor)
{
    radix_divide(v->decimal, v->entry + i, v->entry + i, factor, spare_of(v));
}

/* Divide the denominator and every entry by a common factor. */
static inline void vector_divide(vector *v, mpz_srcptr factor)
{
    for (int i = 0; i <= v->width; i++) {
        vector_divide_entry(v, i, factor);
    }
}

/* Set entry i of a binary vector, which is still zero, to top / bottom. Fractions in lowest terms leave no
   content. */
static inline void vector_set(vector *v, int i, mpz_srcptr top, mpz_srcptr bottom)
{
    mpz_t common, factor;
    mp.init(common);
    mp.init(factor);
    mp.gcd(common, denominator(v), bottom);
    divide_exactly(factor, denominator(v), common);
    mp.mul(v->entry + i, top, factor);
    divide_exactly(factor, bottom, common);
    vector_scale(v, factor, i);
    mp.clear(common);
    mp.clear(factor);
}

/* Multiply a vector of width 1 by ratio[0] / ratio[1]. Both are in lowest terms, so only crosswise factors
   cancel. `scratch` is room for two numbers. */
static inline void fraction_scale(vector *f, mpz_srcptr ratio, mpz_ptr scratch)
{
    if (is_zero(f->entry)) {
        return;
    }
    for (int i = 0; i < 2; i++) {
        radix_gcd(f->decimal, scratch + i, f->entry + 1 - i, ratio + i);
        vector_divide_entry(f, 1 - i, scratch + i);
        divide_exactly(scratch + i, ratio + i, scratch + i);
    }
    for (int i = 0; i < 2; i++) {
        radix_scale(f->decimal, f->entry + i, scratch + i, spare_of(f));
    }
}

#endif
