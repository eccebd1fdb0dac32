/* These are the steps of a sweep under any rule, which tables describe.
 *
 * A row runs along the first kept count. Its key holds the other kept counts, the values of the rule's linear
 * forms, and last the state of the automaton that matches its patterns. So a row ends or goes on as a whole.
 * The key of an end holds the kept counts, and then 1 or 0 for each of the first few patterns. */
#ifndef PROPP_ANY_RULE_H
#define PROPP_ANY_RULE_H

#include "sweep.h"

/* A node of a condition is three numbers: its kind, and then what is listed here. Its parts follow it. */
enum {
    AT_LEAST, /* a place in the key, and a bound */
    BELOW,    /* likewise */
    MATCHED,  /* a pattern */
    ALL_OF,   /* the number of nodes in its parts */
    ANY_OF,   /* likewise */
};

typedef struct {
    int patterns;
    const int64_t *step;    /* for each face, what it adds to the first kept count and to each sum in the key */
    const int64_t *cap;     /* for each sum in the key, the value past which the rule sees no change */
    const int64_t *follow;  /* for each state and face, the next state */
    const int64_t *matched; /* for each state and pattern, whether the last tosses are that pattern */
    const int64_t *condition;
} Rule;

static int rule_holds(const int64_t *node, const int64_t *key, const int64_t *matched, uint64_t *work)
{
    ++*work;
    switch (node[0]) {
    case AT_LEAST:
        return key[node[1]] >= node[2];
    case BELOW:
        return key[node[1]] < node[2];
    case MATCHED:
        return matched[node[1]];
    }
    int decisive = node[0] == ANY_OF;
    for (const int64_t *part = node + 3; part <= node + 3 * node[1];) {
        if (rule_holds(part, key, matched, work) == decisive) {
            return decisive;
        }
        part += 3 * (1 + (part[0] >= ALL_OF ? part[1] : 0));
    }
    return !decisive;
}

/* Find the rows of the next level and their spans. */
static int rule_plan(Sweep *s, const Rule *rule, const Level *now, Level *next)
{
    int width = now->keys.width, sums = width - 1;
    size_t found = 0;
    keys_empty(&next->keys);
    if (!reserve(&s->target, &s->target_room, s->rows * s->faces, sizeof *s->target)) {
        return 0;
    }
    for (size_t r = 0; r < now->keys.count; r++) {
        Row row = now->row[r];
        const int64_t *key = keys_at(&now->keys, r);
        for (int f = 0; row.low < row.high && f < s->faces; f++) {
            const int64_t *step = rule->step + f * width;
            for (int i = 0; i < sums; i++) {
                int64_t sum = key[i] + step[1 + i];
                s->scratch[i] = sum < rule->cap[i] ? sum : rule->cap[i];
            }
            s->scratch[sums] = rule->follow[key[sums] * s->faces + f];
            int64_t number = level_reach(next, s->scratch, row.low + *step, row.high + *step);
            if (number < 0 || next->keys.count * (width + 4) + found / 2 > s->most_words) {
                return 0;
            }
            s->target[found++] = number;
        }
    }
    s->work += found * (2 * ROW_WORK + 2 * width);
    return sweep_lay_out(s, next);
}

static void rule_roll(Sweep *s, const Rule *rule, const Level *now, Level *next)
{
    const uint32_t *target = s->target;
    for (size_t r = 0; r < now->keys.count; r++) {
        const Row *row = now->row + r;
        for (int f = 0; row->low < row->high && f < s->faces; f++) {
            uint64_t *to = cell_at(s, next, next->row + *target++, row->low + rule->step[f * now->keys.width]);
            add_multiple(to, cell_at(s, now, row, row->low), (row->high - row->low) * s->limbs, s->weight[f]);
        }
    }
}

/* Collect the rows in which the condition holds, and trim the others. */
static int rule_settle(Sweep *s, const Rule *rule, Level *level, int64_t negligible)
{
    keys_empty(&s->ends);
    s->rows = 0;
    for (size_t r = 0; r < level->keys.count; r++) {
        const int64_t *key = keys_at(&level->keys, r);
        const int64_t *matched = rule->matched + key[level->keys.width - 1] * rule->patterns;
        Row *row = level->row + r, all = *row;
        if (rule_holds(rule->condition, key, matched, &s->work)) {
            for (; row->low < row->high; row->low++) {
                const uint64_t *cell = cell_at(s, level, &all, row->low);
                for (int i = 0; i < s->ends.width; i++) {
                    s->scratch[i] = i >= s->kept_faces ? matched[i - s->kept_faces] : i ? key[i - 1] : row->low;
                }
                if (!is_below(cell, s->limbs, 0) && !sweep_collect(s, cell, s->scratch)) {
                    return 0;
                }
            }
        }
        sweep_trim(s, level, row, &all, negligible);
    }
    return 1;
}

/* One toss, as in sweep_step. */
static int rule_step(Sweep *s, const Rule *rule, int64_t negligible)
{
    Level *now = s->level + s->time % 2, *next = s->level + (s->time + 1) % 2;
    if (!rule_plan(s, rule, now, next)) {
        return 0;
    }
    rule_roll(s, rule, now, next);
    s->time++;
    return rule_settle(s, rule, next, negligible);
}

#endif
