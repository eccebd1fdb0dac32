/* This kernel plays many rounds under any stopping rule, which it reads from tables.
 *
 * It rolls as die.h does, and a coin is a die of two faces. A cell holds the rounds with equal counts and an
 * equal state of the patterns, which follows the counts as one more entry. */
#ifndef PROPP_RULE_H
#define PROPP_RULE_H

#include "die.h"

enum { AT_LEAST, PATTERN, ALL_OF, ANY_OF };
enum {
    MAX_DEPTH = 256,
    LONGEST_RUN = 1 << 12, /* solo rolls between two looks at the counts. This shapes seeded results. */
};
#define NEVER ((int64_t)1 << 62)

typedef struct {
    int64_t face, weight;
} Term;

/* AT_LEAST tests that the terms from `first` up to `last` reach `bound`. One roll adds at most `rise`.
   PATTERN tests the pattern numbered `first`. ALL_OF and ANY_OF join the two results before them. */
typedef struct {
    int64_t kind, first, last, bound, rise;
} Node;

typedef struct {
    int faces;
    int64_t nodes, cost; /* `cost` counts the nodes and the terms */
    const Node *node;    /* in postfix order */
    const Term *term;

    /* State 0 is the start. No state depends on more than the last `memory` rolls. */
    int64_t states, patterns, memory;
    const int32_t *next; /* next[state * faces + face] */
    /* Each state has a row that tells which patterns the rolls end on, and then whether they end on any.
       One more row tells which patterns can come at all. */
    const uint8_t *matched;
} Rule;

typedef struct {
    Bits *bits;
    Die *die;
    const Rule *rule;
    int thin; /* once set, all that are left go solo */
} RuledDie;

INLINE const uint8_t *rule_row(const Rule *rule, int64_t state)
{
    return rule->matched + state * (rule->patterns + 1);
}

/* A lower bound on the rolls before the rule holds, if just the patterns of this row hold from now on.
   It is 0 exactly if the rule holds now. */
INLINE int64_t rule_need(const Rule *rule, const int64_t *x, int64_t row)
{
    int64_t stack[MAX_DEPTH], need = 0;
    int depth = 0;
    for (const Node *node = rule->node; node < rule->node + rule->nodes; node++) {
        if (node->kind == AT_LEAST) {
            __int128 gap = node->bound;
            for (int64_t i = node->first; i < node->last; i++) {
                gap -= (__int128)rule->term[i].weight * x[rule->term[i].face];
            }
            stack[depth++] = need;
            need = gap <= 0 ? 0 : gap < NEVER ? (int64_t)gap : NEVER;
            if (node->rise != 1 && need) {
                need = node->rise ? (need - 1) / node->rise + 1 : NEVER;
            }
        } else if (node->kind == PATTERN) {
            stack[depth++] = need;
            need = rule_row(rule, row)[node->first] ? 0 : NEVER;
        } else {
            int64_t other = stack[--depth];
            need = (other > need) == (node->kind == ALL_OF) ? other : need;
        }
    }
    return need;
}

INLINE int rule_holds(const Rule *rule, const int64_t *x)
{
    return !rule_need(rule, x, x[rule->faces]);
}

/* The rolls that may be made at once, or 0 if they are too few to pay. No round ends within `need` - 1.
   A leap forgets the state, so it leaves enough rolls to find it again. */
INLINE int64_t rule_leap(const Rule *rule, int64_t need)
{
    int64_t leap = need - 1 - rule->memory;
    return leap < LEAP_FOR_A_FACE * rule->faces ? 0 : leap < LONGEST_LEAP ? leap : LONGEST_LEAP;
}

/* Whether a round that needs so many more rolls cannot end within the longest length. */
INLINE int too_late(const Die *die, int64_t time, int64_t need)
{
    return time + (need ? need : 1) > die->longest;
}

/* Give the solo round one roll, and more up to `most` or until a pattern comes. Returns their number. */
INLINE int64_t rule_run(Die *die, const Rule *rule, int64_t most)
{
    const int32_t *next = rule->next;
    const uint8_t *any = rule->matched + rule->patterns;
    int64_t *x = die->solo, faces = rule->faces, width = rule->patterns + 1, state = x[faces], rolls = 0;
    do {
        int f = die_roll(die);
        x[f]++;
        state = next[state * faces + f];
        rolls++;
        if (faces == 2 && die->last == 1) { /* the same for a coin's words at hand, but in registers */
            int64_t left = die->words_left, tails = 0;
            uint64_t word, edge = die->edge[0];
            for (; left && rolls < most && !any[state * width]; left--, rolls++) {
                if ((word = die->word[BLOCK_WORDS - left]) == edge) {
                    break;
                }
                tails += word > edge;
                state = next[2 * state + (word > edge)];
            }
            x[0] += die->words_left - left - tails;
            x[1] += tails;
            die->words_left = left;
        }
    } while (rolls < most && !any[state * width]);
    x[faces] = state;
    return rolls;
}

/* A leap, or single rolls until the counts or a pattern might end the round. */
INLINE void ruled_solo_step(Die *die, const Rule *rule)
{
    int64_t *x = die->solo, need = rule_need(rule, x, rule->states), rolls = rule_leap(rule, need);
    die->work += 2 * rule->cost;
    if (too_late(die, die->solo_time, need)) {
        die->unfinished++;
        die->alive--;
    } else if (rolls) {
        die_split(die, rolls, x);
        x[rule->faces] = 0;
        die->solo_time += rolls;
        return;
    } else {
        int64_t most = rule->patterns ? rule_need(rule, x, 0) : need, left = die->longest - die->solo_time;
        most = most < left ? most : left;
        most = most < LONGEST_RUN ? most : LONGEST_RUN;
        rolls = rule_run(die, rule, most);
        die->solo_time += rolls;
        die->work += rolls;
        if (!rule_holds(rule, x)) {
            return;
        }
        die_end(die, x, die->solo_time, 1);
    }
    if (--die->solo_rounds) {
        solo_begin(die);
    }
}

/* Give one roll to all rounds of the next cell. A rare state soon flows back into the common ones, so a
   small cell goes solo only if the whole crowd is thin, or if its rounds can leap. */
INLINE void ruled_crowd_step(RuledDie *game)
{
    Die *die = game->die;
    const Rule *rule = game->rule;
    Cells *now = die->cells + die->time % 2, *next = die->cells + (die->time + 1) % 2;
    if (die->cursor == now->counts.count) {
        keys_empty(&now->counts);
        die->work += now->counts.room / 16;
        die->cursor = 0;
        die->time++;
        game->thin = die->alive < (uint64_t)THIN * die->faces * next->counts.count;
        return;
    }
    uint64_t rounds = now->rounds[die->cursor++];
    solo_begin(die);
    int64_t *x = die->solo, need = rule_need(rule, x, rule->states);
    die->work += rule->cost;
    if (too_late(die, die->time, need)) {
        die->unfinished += rounds;
        die->alive -= rounds;
    } else if (game->thin || rounds < (uint64_t)rule_leap(rule, need) || next->counts.count >= MAX_CELLS) {
        die->solo_rounds = rounds;
    } else {
        int64_t share[MAX_FACES], state = x[die->faces];
        memset(share, 0, die->faces * sizeof *share);
        die_split(die, rounds, share);
        for (int f = 0; f < die->faces; f++) {
            if (!share[f]) {
                continue;
            }
            x[f]++;
            x[die->faces] = rule->next[state * die->faces + f];
            if (need <= 1 && rule_holds(rule, x)) {
                die_end(die, x, die->time + 1, share[f]);
            } else {
                cells_add(die, next, x, share[f]);
            }
            x[f]--;
            die->work += die->faces + rule->cost;
        }
    }
}

/* Play for a bounded amount of work, and leave the rounds that ended in the die's `ends`. */
INLINE void rule_turn_body(RuledDie *game)
{
    Die *die = game->die;
    keys_empty(&die->ends.counts);
    die->work = 0;
    while (die->alive && !die->failed && die->ends.counts.count < DIE_ENDS && die->work < DIE_WORK) {
        if (die->solo_rounds) {
            ruled_solo_step(die, game->rule);
        } else {
            ruled_crowd_step(game);
        }
    }
}

DEFINE_TURN(rule_turn, RuledDie, rule_turn_body)

/* Follow recorded rolls on from the counts and state x. ended[i] is the state in which roll i ends a round,
   or else -1. */
static void rule_follow(const Rule *rule, int64_t *x, const uint8_t *rolls, int64_t count, int32_t *ended)
{
    for (int64_t i = 0; i < count; i++) {
        x[rolls[i]]++;
        x[rule->faces] = rule->next[x[rule->faces] * rule->faces + rolls[i]];
        ended[i] = rule_holds(rule, x) ? x[rule->faces] : -1;
        if (ended[i] >= 0) {
            memset(x, 0, (rule->faces + 1) * sizeof *x);
        }
    }
}

#endif
