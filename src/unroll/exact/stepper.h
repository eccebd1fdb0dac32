/* Unroll a recurrence exactly, one row at a time.

   The vector holds the window, as a ring, and then the forcing values. It changes only by a short
   linear combination, vector_scale and vector_divide, all with short operands, so each row takes time
   linear in its length, in base ten as in binary. Rows are brought to lowest terms with the help of the
   factored denominator. */
#ifndef PROPP_STEPPER_H
#define PROPP_STEPPER_H

#include "batch.h"
#include "lowest_terms.h"
#include "modular_images.h"

#define STEP_OVERHEAD 64 /* the fixed cost of a step for each entry, in limbs */
#define CONTENT_PERIOD 4 /* steps whose zero images share one look at the whole vector */
#define ROUGH_PERIOD 8   /* steps between two searches for content in the rough part */

/* Entry `target` becomes sum(weight[t](n) * entry[source[t]]) / weight[last](n). The last source may be
   the denominator, which stands for the number 1. */
typedef struct {
    int target;
    int *source;
    polynomials weights;
    polynomials pieces; /* the irreducible factors of the divisor */
} move;

typedef struct {
    int order, oldest; /* window entry i is in slot (oldest + i) % order */
    int move_count;
    move *moves; /* the window's, then one for each forcing value that changes */
    int64_t n;   /* steps taken */
    vector state;
    factored_denominator factored;
    int *slots;
    int64_t *words;
    mpz_t sum, common, multiplier, rest;
    int whole; /* the last step left integers, so the next will probably divide exactly */
    batch batch;
} stepper;

static inline int stepper_init(stepper *s, int order, int width, int move_count)
{
    *s = (stepper){.order = order, .move_count = move_count};
    mp.init(s->sum);
    mp.init(s->common);
    mp.init(s->multiplier);
    mp.init(s->rest);
    factored_init(&s->factored, width);
    s->moves = calloc(move_count, sizeof *s->moves);
    s->slots = calloc(width + 1, sizeof *s->slots);
    s->words = calloc(width + 2, sizeof *s->words);
    return !s->moves || !s->slots || !s->words || batch_init(&s->batch, BATCH_ROWS)
           || vector_init(&s->state, width);
}

static inline void stepper_clear(stepper *s)
{
    if (!s->order) {
        return;
    }
    for (int i = 0; s->moves && i < s->move_count; i++) {
        free(s->moves[i].source);
        polynomials_clear(&s->moves[i].weights);
        polynomials_clear(&s->moves[i].pieces);
    }
    free(s->moves);
    free(s->slots);
    free(s->words);
    batch_clear(&s->batch);
    vector_clear(&s->state);
    factored_clear(&s->factored);
    mp.clear(s->sum);
    mp.clear(s->common);
    mp.clear(s->multiplier);
    mp.clear(s->rest);
}

static inline int slot_of(const stepper *s, int entry)
{
    int slot = s->oldest + entry;
    return entry >= s->order ? entry : slot < s->order ? slot : slot - s->order;
}

/* Evaluate the weights, with a positive divisor, and find the slots of the sources. Returns their number.
   The divisor is not zero: the caller stops short of singular indices. */
static inline int stepper_weigh(stepper *s, move *m, int64_t n)
{
    int terms = m->weights.count - 1;
    polynomials_follow(&m->weights, n);
    if (mpz_sgn(m->weights.value + terms) < 0) {
        for (int t = 0; t <= terms; t++) {
            negate(m->weights.value + t);
        }
    }
    for (int t = 0; t < terms; t++) {
        s->slots[t] = slot_of(s, m->source[t]);
    }
    return terms;
}

/* Only the part of the divisor that does not cancel at once, left in `multiplier`, joins the denominator. */
static inline void stepper_combine(stepper *s, int target, mpz_srcptr weight, int terms)
{
    mpz_srcptr divisor = weight + terms;
    mpz_ptr entry = s->state.entry;
    int decimal = s->state.decimal;
    if (s->whole && !decimal && !is_one(divisor) && divide_fused(s->sum, entry, s->slots, weight, terms)) {
        exchange(s->sum, entry + target);
        mp.set_ui(s->multiplier, 1);
        return;
    }
    radix_combine(decimal, s->sum, entry, s->slots, weight, terms);
    exchange(s->sum, entry + target);
    radix_share(decimal, s->common, entry + target, s->rest, divisor);
    divide_exactly(s->multiplier, divisor, s->common);
    radix_settle(decimal, entry + target, s->rest, divisor, s->multiplier, s->common, spare_of(&s->state));
    s->whole = is_one(denominator(&s->state)) && is_one(s->multiplier);
    vector_scale(&s->state, s->multiplier, target);
}

/* Make one move in the vector, in the images and in the factorization, so that the three still agree. */
static inline void stepper_move(stepper *s, move *m, int64_t n)
{
    int terms = stepper_weigh(s, m, n), target = slot_of(s, m->target);
    int imaged = terms - (terms && s->slots[terms - 1] == s->state.width); /* the denominator's is zero */
    mpz_ptr weight = m->weights.value;
    images_combine(&s->factored, &(combination){target, imaged, s->slots, weight, weight + terms}, s->words);
    stepper_combine(s, target, weight, terms);
    if (!is_one(s->multiplier)) {
        factored_multiply(&s->factored, s->multiplier, &m->pieces, n);
    }
}

/* A lone entry x/D in lowest terms needs no factorization: u x + w D shares with D only what u does. */
static inline void stepper_step_alone(stepper *s)
{
    int terms = stepper_weigh(s, s->moves, s->n++);
    mpz_ptr weight = s->moves->weights.value, d = denominator(&s->state);
    if (!terms || s->slots[0] || is_zero(weight)) {
        mp.set_ui(d, 1);
    } else {
        radix_gcd(s->state.decimal, s->common, d, weight);
        divide_exactly(weight, weight, s->common);
        vector_divide_entry(&s->state, 1, s->common);
    }
    stepper_combine(s, 0, weight, terms);
}

/* Make the next term, and return its slot. Forcing values move only when the next term needs them. */
static inline int stepper_step(stepper *s)
{
    int newest = s->oldest;
    if (s->state.width == 1) {
        stepper_step_alone(s);
        return 0;
    }
    if (s->n == 0) {
        factored_start(&s->factored, denominator(&s->state));
    }
    for (int i = 1; s->n > 0 && i < s->move_count; i++) {
        stepper_move(s, s->moves + i, s->n - 1);
    }
    stepper_move(s, s->moves, s->n++);
    s->oldest = slot_of(s, 1 % s->order);
    factored_sift(&s->factored);
    list_divisors(&s->factored, newest);
    if (s->n % CONTENT_PERIOD == 0) {
        cancel_content(&s->factored, &s->state, newest, INT64_MAX, s->words);
    }
    if (s->n % ROUGH_PERIOD == 0) {
        cancel_rough_content(&s->factored, &s->state);
    }
    return newest;
}

/* Do a bounded amount of work, and leave the rows it gave, if any, in the batch. */
static inline void stepper_fill(stepper *s)
{
    batch *b = &s->batch;
    long work = 0, held = 0;
    b->page.used = 0;
    b->rows = 0;
    while (b->left && b->rows < BATCH_ROWS && held < BATCH_LIMBS && work < BATCH_WORK) {
        int newest = stepper_step(s);
        long size = vector_limbs(&s->state), length = 1;
        for (int t = 0; t < s->moves->weights.count; t++) {
            length = larger(length, limbs(s->moves->weights.value + t));
        }
        work += (size + s->factored.count + STEP_OVERHEAD) * s->state.width * length;
        work += size * limbs(s->factored.radical) / ROUGH_PERIOD;
        if (--b->wait) {
            continue;
        }
        mpz_ptr row = b->entry + 2 * b->rows++;
        lowest_terms(&s->factored, &s->state, newest, row, row + 1, s->common);
        if (b->as_text) {
            b->ends[b->rows] = page_fraction(&b->page, row, s->state.decimal);
        }
        if (b->prefer_decimal && b->left > 1) {
            vector_choose_base(&s->state, length + limbs(s->common) + limbs(s->factored.radical));
        }
        held += size;
        b->wait = b->gap;
        b->left--;
    }
}

#endif
