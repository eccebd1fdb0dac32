/* These functions take many steps of a recurrence at once, by binary splitting of a product of matrices.

   A step is a list of width + (width - order) + 1 polynomials: the weights of the new term, the
   multiplier of each forcing value, and the divisor of them all. A block, the product of a run of steps,
   is a vector that holds a square matrix column by column. A block's denominator may be negative.

   Every loop gives up once *stop is set, and leaves its result meaningless. */
#ifndef PROPP_MATRIX_PRODUCT_H
#define PROPP_MATRIX_PRODUCT_H

#include <math.h>

#include "unroll/arithmetic/polynomial.h"
#include "unroll/arithmetic/rational_vector.h"

#define LEAF_STEPS 16 /* runs this short are multiplied out one step at a time */
#define WINOGRAD_LIMBS 20
#define CONTENT_STEPS 10000 /* a longer block's content costs more to find than it saves */

typedef struct {
    int order, width;
    polynomials step;
    volatile int stop;
} transition;

static inline int step_length(const transition *t)
{
    return 2 * t->width - t->order + 1;
}

/* Take steps low..high-1 in each of `count` columns, and multiply q by their divisors.
   `value` is room for the polynomials of a step and for one more number. */
static inline void take_steps(const transition *t, mpz_ptr columns, int count, mpz_ptr q, int64_t low,
                              int64_t high, mpz_ptr value)
{
    int order = t->order, width = t->width;
    mpz_ptr sum = value + step_length(t), divisor = sum - 1;
    for (int64_t n = low; n < high && !t->stop; n++) {
        for (int i = 0; i < step_length(t); i++) {
            polynomial_value(value + i, t->step.item + i, n);
        }
        for (mpz_ptr x = columns; x < columns + count * width; x += width) {
            mp.set_ui(sum, 0);
            for (int i = 0; i < width; i++) {
                mp.addmul(sum, x + i, value + i);
            }
            for (int i = 1; i < order; i++) {
                mp.mul(x + i - 1, x + i, divisor);
            }
            if (order) {
                exchange(x + order - 1, sum);
            }
            for (int i = order; i < width; i++) {
                mp.mul(x + i, x + i, value + width + i - order);
            }
        }
        mp.mul(q, q, divisor);
    }
}

/* Divide v by its content. */
static inline void cancel_fully(vector *v, mpz_ptr g)
{
    mp.abs(g, denominator(v));
    narrow_gcd(0, g, v->entry, v->width);
    vector_divide(v, g);
}

/* Divide a product of two blocks, of `steps` steps in all, by most of its content. That is made of primes
   which divide a divisor in each, so it is sought in lcm(1..steps)^degree: far shorter than the block. */
static inline void cancel_small_primes(const transition *t, vector *v, int64_t steps, mpz_ptr g,
                                       mpz_ptr scratch)
{
    mp.set_ui(g, 1);
    for (int64_t k = 1, root = steps; root > 1; root = pow(steps + 0.5, 1.0 / ++k)) {
        mp.primorial_ui(scratch, root);
        mp.mul(g, g, scratch);
    }
    mp.pow_ui(g, g, t->step.item[step_length(t) - 1].length - 1);
    narrow_gcd(0, g, v->entry, v->width + 1);
    vector_divide(v, g);
}

/* Divide v by q, cancelling against q alone: a gcd is cheap when it is nearly all of q. q is used up,
   and `rest` is room for width + 1 numbers. */
static inline void divide_cancelling(const transition *t, vector *v, mpz_ptr q, mpz_ptr rest)
{
    mpz_ptr g = rest + v->width;
    for (int i = 0; i < v->width && mpz_sgn(q) < 0; i++) {
        negate(v->entry + i);
    }
    mp.abs(q, q);
    mp.set(g, q);
    for (int i = v->width - 1; i >= 0 && !t->stop; i--) {
        mp.tdiv_qr(v->entry + i, rest + i, v->entry + i, q);
        narrow_gcd(0, g, rest + i, 1);
    }
    divide_exactly(q, q, g);
    for (int i = 0; i < v->width && !t->stop; i++) {
        divide_exactly(rest + i, rest + i, g);
        mp.addmul(rest + i, v->entry + i, q);
        exchange(v->entry + i, rest + i);
    }
    mp.mul(denominator(v), denominator(v), q);
}

/* c = a b for 2 by 2 matrices, in Winograd's seven products. */
static inline void multiply_two(mpz_ptr c, mpz_srcptr a, mpz_srcptr b)
{
    mpz_t s, t, u;
    mp.init(s);
    mp.init(t);
    mp.init(u);
    mp.sub(s, a, a + 1);
    mp.sub(t, b + 3, b + 2);
    mp.mul(c + 1, s, t);
    mp.add(s, a + 1, a + 3);
    mp.sub(t, b + 2, b);
    mp.mul(c + 3, s, t);
    mp.sub(s, s, a);
    mp.sub(t, b + 3, t);
    mp.mul(u, s, t);
    mp.mul(c, a, b);
    mp.add(u, u, c);
    mp.addmul(c, a + 2, b + 1);
    mp.add(c + 1, c + 1, u);
    mp.add(c + 2, u, c + 3);
    mp.add(c + 3, c + 3, c + 1);
    mp.sub(s, a + 2, s);
    mp.addmul(c + 2, s, b + 3);
    mp.sub(t, b + 1, t);
    mp.addmul(c + 1, a + 3, t);
    mp.clear(s);
    mp.clear(t);
    mp.clear(u);
}

/* out = matrix times each of `count` columns; out starts as zeros. */
static inline void multiply(const transition *t, mpz_ptr out, mpz_srcptr matrix, mpz_srcptr columns,
                            int count)
{
    int width = t->width;
    if (t->order == 2 && count == 2 && limbs(matrix) > WINOGRAD_LIMBS && !t->stop) {
        multiply_two(out, matrix, columns);
        return;
    }
    for (long j = 0; j < (long)count * width; j += width) {
        for (long k = 0; k < width; k++) {
            for (int i = 0; i < width && !t->stop && !is_zero(columns + j + k); i++) {
                mp.addmul(out + j + i, matrix + k * width + i, columns + j + k);
            }
        }
    }
}

/* Initialise `block` as the product of steps low..high-1. Returns -1 if memory ran out. */
static inline int block_build(const transition *t, vector *block, int64_t low, int64_t high)
{
    int width = t->width, failed;
    mpz_ptr value = integers_new(step_length(t) + 1);
    vector early = {0}, late = {0};
    failed = vector_init(block, width * width) || !value;
    if (failed || t->stop) {
        /* nothing to build on */
    } else if (high - low <= LEAF_STEPS) {
        for (int i = 0; i < width; i++) {
            mp.set_ui(block->entry + i * width + i, 1);
        }
        take_steps(t, block->entry, width, denominator(block), low, high, value);
        cancel_fully(block, value);
    } else {
        int64_t middle = low + (high - low) / 2;
        failed = block_build(t, &early, low, middle) || block_build(t, &late, middle, high);
        if (!failed) {
            multiply(t, block->entry, late.entry, early.entry, width);
            mp.mul(denominator(block), denominator(&late), denominator(&early));
            if (high - low <= CONTENT_STEPS && !t->stop) {
                cancel_small_primes(t, block, high - low, value, value + 1);
            }
        }
    }
    vector_clear(&early);
    vector_clear(&late);
    integers_free(value, step_length(t) + 1);
    return -failed;
}

/* v = block v. Returns -1 if memory ran out. */
static inline int block_apply(const transition *t, const vector *block, vector *v)
{
    mpz_ptr out = integers_new(2 * v->width + 2), q = out + v->width;
    if (!out) {
        return -1;
    }
    multiply(t, out, block->entry, v->entry, 1);
    for (int i = 0; i < v->width; i++) {
        exchange(out + i, v->entry + i);
    }
    mp.set(q, denominator(block));
    divide_cancelling(t, v, q, q + 1);
    integers_free(out, 2 * v->width + 2);
    return 0;
}

/* Take steps low..high-1 in v itself, which is quicker while v is short. Returns -1 if memory ran out. */
static inline int walk(const transition *t, vector *v, int64_t low, int64_t high)
{
    mpz_ptr value = integers_new(step_length(t) + 2), q = value + step_length(t) + 1;
    if (!value) {
        return -1;
    }
    int64_t reduced = bits(denominator(v));
    for (int64_t n = low; n < high && !t->stop; n += LEAF_STEPS) {
        mp.set_ui(q, 1);
        take_steps(t, v->entry, 1, q, n, smaller(n + LEAF_STEPS, high), value);
        divide_cancelling(t, v, q, value);
        /* Content that arose late must not pile up, or short terms would grow long. */
        if (bits(denominator(v)) > 2 * reduced || n + LEAF_STEPS >= high) {
            cancel_fully(v, value);
            reduced = bits(denominator(v));
        }
    }
    integers_free(value, step_length(t) + 2);
    return 0;
}

/* top / bottom = entry i in lowest terms. */
static inline void entry_fraction(const vector *v, int i, mpz_ptr top, mpz_ptr bottom)
{
    mpz_t g;
    mp.init(g);
    mp.gcd(g, v->entry + i, denominator(v));
    divide_exactly(top, v->entry + i, g);
    divide_exactly(bottom, denominator(v), g);
    mp.clear(g);
}

#endif
