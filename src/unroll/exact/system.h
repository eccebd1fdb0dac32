/* Unroll a first-order linear system exactly: every entry of the vector moves at once.

   As in stepper.h, the long numbers only ever meet short ones, and the factored denominator
   brings each row to lowest terms. The row is entry 0. It either moves like the others, or is the sum of
   entries 1 and 2. */
#ifndef PROPP_SYSTEM_H
#define PROPP_SYSTEM_H

#include "lowest_terms.h"
#include "system_rules.h"

#define SYSTEM_CONTENT_PERIOD 8 /* steps whose zero images share one look at the vector */
#define SYSTEM_ROUGH_PERIOD 8   /* steps between two searches for content in the rough part */
#define SYSTEM_STOCK_BITS 28    /* of a multiplier, and of what it takes ahead: a limb holds both */

typedef struct {
    int stocking;        /* whether some content in steady primes is worth keeping */
    int summed;          /* 1 if entry 0 is a sum, and so has no rule */
    rule *rules;         /* one for each entry */
    polynomials divisor; /* one: the least common multiple of the rules' divisors */
    polynomials pieces;  /* the irreducible factors of that */
    int64_t n;           /* steps taken */
    vector state, next;
    factored_denominator factored;
    mpz_ptr rest; /* for each entry, what radix_share leaves */
    mpz_t multiplier, factor;
    int64_t *block; /* room for the images of one block */
} linear_system;

static inline int system_init(linear_system *s, int width, int summed)
{
    *s = (linear_system){.summed = summed};
    mp.init(s->multiplier);
    mp.init(s->factor);
    factored_init(&s->factored, width);
    s->rules = calloc(width, sizeof *s->rules);
    for (int i = 0; s->rules && i < width; i++) {
        mp.init(s->rules[i].cofactor);
    }
    s->block = calloc(IMAGE_BLOCK * width, sizeof *s->block);
    s->rest = integers_new(width);
    if (!s->rules || !s->block || !s->rest) {
        return -1;
    }
    return vector_init(&s->state, width) || vector_init(&s->next, width);
}

static inline void system_clear(linear_system *s)
{
    int width = s->factored.width;
    if (!width) {
        return;
    }
    for (int i = 0; s->rules && i < width; i++) {
        rule_clear(s->rules + i);
    }
    free(s->rules);
    free(s->block);
    polynomials_clear(&s->divisor);
    polynomials_clear(&s->pieces);
    integers_free(s->rest, width);
    vector_clear(&s->state);
    vector_clear(&s->next);
    factored_clear(&s->factored);
    mp.clear(s->multiplier);
    mp.clear(s->factor);
}

/* Find the sum of rule i, and let the multiplier take the part of its divisor that does not cancel. With no
   divisor, the sum can wait for its scale. */
static inline void system_sum(linear_system *s, int i)
{
    rule *r = s->rules + i;
    int terms = r->weights.count - 1, decimal = s->state.decimal;
    mpz_ptr weight = r->weights.value, divisor = weight + terms;
    if (!is_one(divisor)) {
        radix_combine(decimal, s->next.entry + i, s->state.entry, r->source, weight, terms);
        radix_share(decimal, s->factor, s->next.entry + i, s->rest + i, divisor);
        divide_exactly(s->factor, divisor, s->factor);
        mp.lcm(s->multiplier, s->multiplier, s->factor);
    }
}

/* Bring the sum of rule i over the new denominator, which is `multiplier` times the old. */
static inline void system_scale(linear_system *s, int i)
{
    rule *r = s->rules + i;
    int terms = r->weights.count - 1, decimal = s->state.decimal;
    mpz_ptr weight = r->weights.value, x = s->next.entry + i;
    if (!is_one(weight + terms)) {
        radix_settle(decimal, x, s->rest + i, weight + terms, s->multiplier, s->factor, spare_of(&s->state));
        return;
    }
    for (int t = 0; t < terms; t++) {
        mp.mul(weight + t, weight + t, s->multiplier);
    }
    radix_combine(decimal, x, s->state.entry, r->source, weight, terms);
}

/* The exponent from which a prime counts as steady: most steps bring more of it into the denominator. */
static inline int64_t steady_exponent(const linear_system *s)
{
    return s->stocking ? s->n / 2 + SYSTEM_STOCK_BITS : INT64_MAX;
}

/* A multiplier costs a pass over each entry. So let it take its steady primes for some steps ahead. */
static inline void system_stock(linear_system *s)
{
    factored_denominator *f = &s->factored;
    int64_t m = word(s->multiplier), steady = steady_exponent(s);
    if (!s->stocking || m == 1 || bits(s->multiplier) > SYSTEM_STOCK_BITS) {
        return;
    }
    uint64_t unit = m % 2 == 0 && f->twos >= steady ? 2 : 1, stock = 1;
    for (long place = 0; place < smaller(f->count, SYSTEM_STOCK_BITS); place++) {
        if (f->prime[place].exponent >= steady && divides(f->prime + place, m)) {
            unit *= f->prime[place].p;
            factored_zero_image(f, place);
        }
    }
    while (unit > 1 && !(stock * unit >> SYSTEM_STOCK_BITS)) {
        stock *= unit;
    }
    mp.mul_ui(s->multiplier, s->multiplier, stock);
}

/* Make one step in the vector, in the images and in the factorization, so that the three still agree. */
static inline void system_step(linear_system *s)
{
    int width = s->state.width;
    if (s->n == 0) {
        factored_start(&s->factored, denominator(&s->state));
    }
    for (int i = s->summed; i < width; i++) {
        rule_weigh(s->rules + i, s->n);
    }
    polynomials_follow(&s->divisor, s->n);
    rules_images(s->rules, s->summed, &s->factored, s->divisor.value, s->block);
    mp.set_ui(s->multiplier, 1);
    for (int i = s->summed; i < width; i++) {
        system_sum(s, i);
    }
    system_stock(s);
    for (int i = s->summed; i < width; i++) {
        system_scale(s, i);
    }
    int decimal = s->next.decimal = s->state.decimal;
    radix_combine(decimal, denominator(&s->next), s->state.entry, &width, s->multiplier, 1);
    vector held = s->state;
    s->state = s->next;
    s->next = held;
    if (s->summed) {
        radix_add(decimal, s->state.entry, s->state.entry + 1);
    }
    if (!is_one(s->multiplier)) {
        factored_multiply(&s->factored, s->multiplier, &s->pieces, s->n);
    }
    factored_sift(&s->factored);
    list_divisors(&s->factored, 0);
    if (++s->n % SYSTEM_CONTENT_PERIOD == 0) {
        cancel_content(&s->factored, &s->state, 0, steady_exponent(s), s->block);
    }
    if (s->n % SYSTEM_ROUGH_PERIOD == 0) {
        cancel_rough_content(&s->factored, &s->state);
    }
}

/* About how often the last step passed over a number of the vector's length. */
static inline long system_passes(const linear_system *s)
{
    long passes = s->state.width + limbs(s->factored.radical);
    for (int i = s->summed; i < s->state.width; i++) {
        for (int t = 0; t < s->rules[i].weights.count; t++) {
            passes += limbs(s->rules[i].weights.value + t);
        }
    }
    return passes;
}

#endif
