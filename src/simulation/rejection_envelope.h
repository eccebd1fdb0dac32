/* These functions draw the number of tails in a long round, by rejection sampling under a stepwise envelope.
 * They repeat the exact Python sampler in doubles, with bounds on their errors.
 *
 * Every answer here is the one that exact arithmetic gives, or is DOUBT. A NaN fails every
 * comparison, and each comparison is so written that its failure leads to DOUBT. */
#ifndef PROPP_REJECTION_ENVELOPE_H
#define PROPP_REJECTION_ENVELOPE_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

enum { MOST_STEPS = 1024, GUIDE_SHIFT = 51, GUIDES = 1 << (63 - GUIDE_SHIFT) };
enum { DOUBT = -1, REJECT = 0, ACCEPT = 1 };

typedef struct {
    double p, q, drift, lead, odds;
    double slack; /* the error allowed, relative to the sizes of the terms */
} Law;

typedef struct {
    double value, error;
} Ball;

/* log(L / sqrt(2 pi n h k)) at k with this lead, less I(rate_at). A rate_at of 0 stands for I = 0. */
static inline Ball log_stirling(const Law *law, double k, double lead, double rate_at)
{
    double h = law->odds * k + lead;
    double root = log(2 * M_PI * (h + k) * h * k) / 2;
    double value = log(law->lead) - root;
    double size = law->lead * law->q + 4 * root + 64;
    if (rate_at) {
        double heads = law->odds * rate_at + law->lead;
        double n = heads + rate_at;
        double excess = rate_at * law->drift - law->lead * law->q; /* k - n q, without its cancellation */
        double of_tails = rate_at * log1p(excess / (n * law->q));
        double of_heads = heads * log1p(-excess / (n * law->p));
        value -= of_tails + of_heads;
        size += rate_at * law->drift + fabs(of_tails) + fabs(of_heads);
    }
    return (Ball){value, law->slack * size};
}

/* log f(k). The remainder of Stirling's formula for x! is below 1/(12 x) by less than 1/(360 x^3). */
static inline Ball log_chance(const Law *law, double k)
{
    Ball log_f = log_stirling(law, k, law->lead, k);
    double h = law->odds * k + law->lead;
    log_f.value -= (1 / k + 1 / h - 1 / (h + k)) / 12;
    log_f.error += 1 / (180 * k * k * k);
    return log_f;
}

static Ball times_exp(double factor, Ball x)
{
    double value = factor * exp(x.value);
    return (Ball){value, factor * exp(x.value + x.error) - value};
}

/* TailsLaw._nearest_to_peak. Where rounding could change the choice, I is within its error of 0. */
static double nearest_to_peak(const Law *law, double first, double last)
{
    double level = law->lead * law->q;
    if (first * law->drift >= level) {
        return first;
    }
    return last * law->drift <= level ? last : 0;
}

/* Step.floor_area, times exp(shift). I is convex, so it is greatest at an end. */
static Ball floor_area(const Law *law, int64_t start, int64_t width, Ball shift)
{
    double last = start + width - 1;
    Ball left = log_stirling(law, last, law->lead, start);
    Ball right = log_stirling(law, last, law->lead, last);
    double factor = width * (1 - 1 / (6.0 * start)) * (1 - 0x1p-32);
    double value = shift.value + (left.value < right.value ? left.value : right.value);
    return times_exp(factor, (Ball){value, left.error + right.error + shift.error});
}

typedef struct {
    int64_t start, width;
    int endless;
    Ball area, waste;
} Step;

/* Step.area and Step.waste. */
static Step measured(const Law *law, int64_t start, int64_t width, int endless, double endless_cost)
{
    Step step = {start, width, endless, {0, 0}, {0, 0}};
    double rate_at = nearest_to_peak(law, start, endless ? 0 : start + width - 1);
    Ball ceiling = log_stirling(law, start, endless ? 0 : law->lead, rate_at);
    step.area = times_exp((1.0 + endless) * width * (1 + 0x1p-32), ceiling);
    if (endless) {
        step.waste = (Ball){endless_cost * step.area.value, endless_cost * step.area.error};
    } else if (width > 1) {
        Ball below = floor_area(law, start, width, (Ball){0, 0});
        step.waste = (Ball){step.area.value - below.value, step.area.error + below.error};
    }
    return step;
}

typedef struct {
    Law law;
    int steps, plain; /* the first `plain` steps fit int64 */
    Step step[MOST_STEPS];
    int64_t edge[MOST_STEPS + 1];
    int64_t margin;            /* the most by which an edge is wrong */
    Ball log_scale;            /* of ExactEnvelope.scale */
    int64_t floor[MOST_STEPS]; /* levels below it are accepted */
    uint16_t guide[GUIDES];    /* the step of the point i << GUIDE_SHIFT */
} Envelope;

/* Set the edges from the areas. An edge is a ratio of two sums, each wrong by total.error at most. */
static int envelope_weigh(Envelope *envelope, Ball total, int max_steps)
{
    double share = total.error / total.value + 0x1p-42; /* with the roundings of MOST_STEPS additions */
    if (!(total.value > 0x1p-500 && share < 0x1p-24)) {
        return 0;
    }
    double scale = (0x1p63 - 2 * max_steps) / total.value;
    double sum = 0;
    envelope->edge[0] = 0;
    for (int i = 0; i < envelope->steps; i++) {
        sum += envelope->step[i].area.value;
        envelope->edge[i + 1] = (int64_t)fmin(scale * sum, 0x1p63 - 1024);
    }
    envelope->plain = envelope->steps - 1;
    envelope->margin = (int64_t)(3 * share * 0x1p63);
    envelope->log_scale = (Ball){log(scale), 2 * share};
    return 1;
}

/* Split steps as `envelope` does. Returns 0 if a choice is in doubt, or a step would pass `reach`. */
static int envelope_sketch(Envelope *envelope, int64_t first, int64_t width, int64_t reach, double allowed,
                           double endless_cost, int max_steps)
{
    const Law *law = &envelope->law;
    Step *step = envelope->step;
    step[0] = measured(law, first, width, 1, endless_cost);
    for (envelope->steps = 1;; envelope->steps++) {
        int count = envelope->steps;
        int worst = 0;
        Ball total = {0, 0};
        Ball waste = {0, 0};
        for (int i = 0; i < count; i++) {
            total.value += step[i].area.value;
            total.error += step[i].area.error;
            waste.value += step[i].waste.value;
            waste.error += step[i].waste.error;
            worst = step[i].waste.value > step[worst].waste.value ? i : worst;
        }
        double over = waste.value - allowed * total.value;
        if (!(fabs(over) > waste.error + total.error && total.value > 0x1p-500)) {
            return 0;
        }
        if (over < 0 || count >= max_steps) {
            return envelope_weigh(envelope, total, max_steps);
        }
        Step old = step[worst];
        for (int i = 0; i < count; i++) {
            if (i != worst
                && !(step[i].waste.value + step[i].waste.error < old.waste.value - old.waste.error)) {
                return 0;
            }
        }
        if (old.width > reach / 8) {
            return 0;
        }
        for (int i = count; i > worst + 1; i--) {
            step[i] = step[i - 1];
        }
        int64_t left = old.endless ? old.width : old.width / 2;
        step[worst] = measured(law, old.start, left, 0, endless_cost);
        step[worst + 1] =
            measured(law, old.start + left, old.endless ? 4 * left : left, old.endless, endless_cost);
    }
}

/* Fill the floors and the guide, once the steps and the edges are set. */
static void envelope_index(Envelope *envelope)
{
    for (int i = 0; i < envelope->plain; i++) {
        Ball area =
            floor_area(&envelope->law, envelope->step[i].start, envelope->step[i].width, envelope->log_scale);
        double least = area.value - area.error;
        envelope->floor[i] = least > 0 && least < 0x1p63 ? (int64_t)least - envelope->margin : 0;
    }
    int at = 0;
    for (int64_t i = 0; i < GUIDES; i++) {
        while (at < envelope->steps && envelope->edge[at + 1] <= i << GUIDE_SHIFT) {
            at++;
        }
        envelope->guide[i] = at;
    }
}

/* The step under a point, or DOUBT, as it is for the few points beyond the last step. */
static inline int envelope_find(const Envelope *envelope, int64_t point)
{
    int at = envelope->guide[point >> GUIDE_SHIFT];
    while (at < envelope->steps && envelope->edge[at + 1] <= point) {
        at++;
    }
    if (at == envelope->steps || point - envelope->edge[at] < envelope->margin) {
        return DOUBT;
    }
    return envelope->edge[at + 1] - point > envelope->margin ? at : DOUBT;
}

/* Whether level + U < scale span f(k) for every U in [0, 1), or for none. */
static inline int envelope_accepts(const Envelope *envelope, double k, double span, int64_t level)
{
    Ball log_f = log_chance(&envelope->law, k);
    double middle = log_f.value + envelope->log_scale.value;
    double error = log_f.error + envelope->log_scale.error;
    if ((double)level + envelope->margin + 1 < span * exp(middle - error)) {
        return ACCEPT;
    }
    return (double)(level - envelope->margin) > span * exp(middle + error) ? REJECT : DOUBT;
}

/* A proposal is two words, a point and an offset. Write out the accepted ones and return their number.
 * The places of those that are in doubt or on no plain step go to rest[0..*rests). */
static int64_t envelope_sift(const Envelope *envelope, const uint64_t *words, int64_t proposals, int64_t *out,
                             int64_t *rest, int64_t *rests)
{
    int64_t accepted = 0;
    *rests = 0;
    for (int64_t i = 0; i < proposals; i++) {
        int64_t point = words[2 * i] >> 1;
        int at = envelope_find(envelope, point);
        int verdict = DOUBT;
        if (at != DOUBT && at < envelope->plain) {
            const Step *step = &envelope->step[at];
            int64_t k = step->start + (words[2 * i + 1] >> 1 & (step->width - 1));
            int64_t level = point - envelope->edge[at];
            verdict =
                level < envelope->floor[at] ? ACCEPT : envelope_accepts(envelope, k, step->width, level);
            out[accepted] = k;
        }
        accepted += verdict == ACCEPT;
        if (verdict == DOUBT) {
            rest[(*rests)++] = i;
        }
    }
    return accepted;
}

#endif
