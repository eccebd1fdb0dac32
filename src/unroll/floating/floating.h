/* Unroll a recurrence in floating point, with a rigorous bound on the error.

   The window is mantissa[i] * 2^exponent. Its error is T z for a fixed complex matrix T, and a bound on
   each |z_j| is kept. A step multiplies the error by C + e (ratio - limit), where C is the companion
   matrix with last row `limit`, `ratio` is the true last row, and e the last unit vector. So

       z' = (T^-1 C T) z + (T^-1 e) ((ratio - limit) T z + fresh error).

   Bounds are doubles in units of 2^scale. Each is inflated for its own rounding and for that of T and the
   limit, and a floor covers underflow. Those two are below 2^100 and their bounds below 2^180, so that
   nothing overflows. Where many roots lie close together, (ratio - limit) T cancels beyond the reach of
   doubles, so it also comes with a bound for the whole run. */
#ifndef PROPP_FLOATING_H
#define PROPP_FLOATING_H

#include <math.h>
#include <string.h>

#include "unroll/arithmetic/polynomial.h"

#define ERROR_FLOOR 0x1p-300
#define MOST_RATIO_BITS 200 /* larger factors go into the scale */
#define MOST_FRESH_BITS 100
#define NOTHING (INT64_MIN / 4) /* the logarithm of zero */

typedef struct {
    int order, steady;   /* a steady window is a constant, and takes no steps */
    polynomials weights; /* of the window and of each forcing value, then their divisor */
    mpz_ptr mantissa;
    int64_t exponent, scale;
    double *error; /* bounds on |z|; this array also holds those below */
    double *next, *ratio;
    double *limit, *real, *imaginary; /* C's last row, and T row by row */
    double *modulus, *growth;         /* bounds on |T| and |T^-1 C T| */
    double *inflow, *spread;          /* bounds on |T^-1 e| and on the row sums of |T^-1| */
    double *cap; /* bounds on |(ratio - limit) T|, then the last step for which they hold */
} floating;

static inline int floating_init(floating *w, int order)
{
    size_t r = order;
    w->order = order;
    w->mantissa = integers_new(r);
    w->error = w->mantissa ? calloc(7 * r + 4 * r * r + 1, sizeof(double)) : NULL;
    if (!w->error) {
        return -1;
    }
    w->next = w->error + r;
    w->ratio = w->next + r;
    w->limit = w->ratio + r;
    w->real = w->limit + r;
    w->imaginary = w->real + r * r;
    w->modulus = w->imaginary + r * r;
    w->growth = w->modulus + r * r;
    w->inflow = w->growth + r * r;
    w->spread = w->inflow + r;
    w->cap = w->spread + r;
    return 0;
}

static inline void floating_clear(floating *w)
{
    polynomials_clear(&w->weights);
    integers_free(w->mantissa, w->order);
    free(w->error);
}

/* 2^e for e <= 1023; what would underflow is rounded up. */
static inline double two_to(int64_t e)
{
    uint64_t pattern = (uint64_t)(larger(e, -1022) + 1023) << 52;
    double x;
    memcpy(&x, &pattern, sizeof x);
    return x;
}

/* An e with x < 2^e, and the least one for a normal x. */
static inline int64_t log2_above(double x)
{
    uint64_t pattern;
    memcpy(&pattern, &x, sizeof x);
    return (int64_t)(pattern >> 52 & 0x7ff) - 1022;
}

/* z / 2^bits(z), with a relative error below 2^-52. */
static inline double leading_fraction(mpz_srcptr z)
{
    long n = limbs(z);
    if (!n) {
        return 0;
    }
    double x = n == 1 ? z->_mp_d[0] : z->_mp_d[n - 1] + z->_mp_d[n - 2] * 0x1p-64;
    return mpz_sgn(z) * x * two_to(__builtin_clzll(z->_mp_d[n - 1]) - 64);
}

/* Covers the relative error of any one bound computed here. */
static inline double slack(const floating *w)
{
    return (w->weights.count + w->order + 16) * 0x1p-50;
}

/* Take `next` as the bounds, in units of 2^scale, and bring the largest close to 1. */
static inline void floating_settle(floating *w, int64_t scale)
{
    double most = 0;
    for (int j = 0; j < w->order; j++) {
        w->next[j] = w->next[j] * (1 + slack(w)) + ERROR_FLOOR;
        most = w->next[j] > most ? w->next[j] : most;
    }
    int64_t shift = log2_above(most);
    for (int j = 0; j < w->order; j++) {
        w->error[j] = w->next[j] * two_to(-shift);
    }
    w->scale = scale + shift;
}

/* Allow a further error of 2^e in every entry. */
static inline void floating_widen(floating *w, int64_t e)
{
    int64_t scale = larger(w->scale, e);
    for (int j = 0; j < w->order; j++) {
        w->next[j] = w->error[j] * two_to(w->scale - scale) + w->spread[j] * two_to(e - scale);
    }
    floating_settle(w, scale);
}

/* The error of entry i is below 2 to this power. */
static inline int64_t floating_error(const floating *w, int i)
{
    double sum = 0;
    for (int j = 0; j < w->order; j++) {
        sum += w->modulus[i * w->order + j] * w->error[j];
    }
    return w->scale + log2_above(sum * (1 + slack(w)) + ERROR_FLOOR);
}

/* Every computed entry is below 2 to this power. */
static inline int64_t floating_top(const floating *w)
{
    int64_t most = 0;
    for (int i = 0; i < w->order; i++) {
        most = larger(most, bits(w->mantissa + i));
    }
    return most ? most + w->exponent : NOTHING;
}

static inline void shift_by(mpz_ptr out, mpz_srcptr z, int64_t left)
{
    if (left >= 0) {
        mp.mul_2exp(out, z, left);
    } else {
        mp.tdiv_q_2exp(out, z, -left);
    }
}

/* Keep numbers below 2^top at between `precision` and precision + 48 bits. */
static inline void floating_normalise(floating *w, int64_t top, int64_t precision)
{
    int64_t excess = top - w->exponent - precision;
    if (top == NOTHING || (excess >= 0 && excess <= 48)) {
        return;
    }
    int64_t shift = excess - 24;
    for (int i = 0; i < w->order; i++) {
        shift_by(w->mantissa + i, w->mantissa + i, -shift);
    }
    w->exponent += shift;
    if (shift > 0) {
        floating_widen(w, w->exponent);
    }
}

/* The bounds after a step with the current weights; see the head of this file. */
static inline void floating_propagate(floating *w, int64_t n, const floating *forcing, int count)
{
    int r = w->order;
    mpz_srcptr weight = w->weights.value, divisor = weight + r + count;
    int64_t below = bits(divisor), fresh = w->exponent, shift = 0;
    double reciprocal = 1 / leading_fraction(divisor);

    for (int i = 0; i < r; i++) {
        shift = larger(shift, bits(weight + i) - below - MOST_RATIO_BITS);
    }
    for (int k = 0; k < count; k++) {
        fresh = larger(fresh, bits(weight + r + k) - below + forcing[k].scale);
    }
    shift = larger(shift, fresh - w->scale - MOST_FRESH_BITS);
    int64_t scale = w->scale + shift;
    double shrink = two_to(-shift);

    /* The quotient and each forcing term are truncated, and forcing values have errors of their own. */
    double feed = (1 + count) * two_to(w->exponent - scale);
    for (int k = 0; k < count; k++) {
        feed += fabs(leading_fraction(weight + r + k) * reciprocal) * forcing[k].error[0]
                * two_to(bits(weight + r + k) - below + forcing[k].scale - scale);
    }

    for (int i = 0; i < r; i++) {
        w->ratio[i] = leading_fraction(weight + i) * reciprocal * two_to(bits(weight + i) - below - shift);
    }
    for (int j = 0; j < r; j++) {
        double real = 0, imaginary = 0, size = 0;
        for (int i = 0; i < r; i++) {
            double limit = w->limit[i] * shrink, difference = w->ratio[i] - limit;
            real += difference * w->real[i * r + j];
            imaginary += difference * w->imaginary[i * r + j];
            size += (fabs(w->ratio[i]) + fabs(limit)) * w->modulus[i * r + j];
        }
        double coupling = sqrt(real * real + imaginary * imaginary) + size * slack(w);
        double cap = n <= w->cap[r] ? w->cap[j] * shrink : coupling;
        feed += (cap < coupling ? cap : coupling) * w->error[j];
    }
    for (int j = 0; j < r; j++) {
        double sum = 0;
        for (int k = 0; k < r; k++) {
            sum += w->growth[j * r + k] * w->error[k];
        }
        w->next[j] = sum * shrink + w->inflow[j] * feed;
    }
    floating_settle(w, scale);
}

/* Step n, with `count` forcing values, each a window of order 1. `sum` and `term` are scratch. */
static inline void floating_step(floating *w, int64_t n, const floating *forcing, int count,
                                 int64_t precision, mpz_ptr sum, mpz_ptr term)
{
    int r = w->order;
    mpz_srcptr weight = w->weights.value, divisor = weight + r + count;
    polynomials_evaluate(&w->weights, n);

    int64_t top = floating_top(w);
    for (int k = 0; k < count; k++) {
        if (!is_zero(weight + r + k)) {
            top = larger(top, floating_top(forcing + k) + bits(weight + r + k) - bits(divisor));
        }
    }
    floating_normalise(w, top < NOTHING / 2 ? NOTHING : top, precision);

    mp.mul(sum, w->mantissa, weight);
    for (int i = 1; i < r; i++) {
        mp.addmul(sum, w->mantissa + i, weight + i);
    }
    for (int k = 0; k < count; k++) {
        mp.mul(term, forcing[k].mantissa, weight + r + k);
        shift_by(term, term, forcing[k].exponent - w->exponent);
        mp.add(sum, sum, term);
    }
    for (int i = 1; i < r; i++) {
        exchange(w->mantissa + i - 1, w->mantissa + i);
    }
    mpz_ptr newest = w->mantissa + r - 1;
    if (limbs(divisor) > 1) {
        mp.tdiv_q(newest, sum, divisor);
    } else {
        mp.tdiv_q_ui(newest, sum, low_limb(divisor));
        if (mpz_sgn(divisor) < 0) {
            negate(newest);
        }
    }
    floating_propagate(w, n, forcing, count);
}

#endif
