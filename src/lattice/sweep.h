/* A sweep computes the chance of every state of a die game, level by level, as integers over one scale.
 *
 * A row holds the states with given X3, ..., Xk, by rising X1; the level then fixes X2. A cell has `limbs`
 * words. A roll multiplies by whole weights, and so multiplies the scale by their sum. The caller shifts
 * right before a cell could overflow. No carry then crosses from one cell to the next, and a whole row moves
 * as one long number. Shifting and pruning only ever lose mass, so every cell is a bound from below. */
#ifndef PROPP_SWEEP_H
#define PROPP_SWEEP_H

#include "shared/binding.h"
#include "shared/keys.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "masses leave as little-endian bytes");

enum {
    MAX_FACES = 200,
    ROW_WORK = 12, /* finding a row costs about as much as moving this many words */
    LONG_ROW = 8,  /* from this many words, GMP's assembly repays the call */
};

typedef struct {
    int64_t low, high; /* X1 runs from low up to but without high */
    size_t at;         /* the cell of X1 = low */
} Row;

typedef struct {
    Keys keys; /* X3, ..., Xk of each row */
    Row *row;
    uint64_t *word;
    size_t row_room, word_room;
} Level;

typedef struct {
    int faces, leader, limbs, kept_faces, kept[MAX_FACES];
    int64_t lead, time, horizon; /* unless the horizon is 0, states that cannot end by then are dropped */
    uint64_t weight[MAX_FACES];
    size_t most_words;

    Level level[2]; /* level[time % 2] is the present */
    size_t rows;    /* those of it that are not empty */
    uint32_t *target;
    size_t target_room;
    int64_t *scratch; /* room for one key */

    Keys ends; /* the kept counts of the outcomes of this level, and their masses */
    uint64_t *end_word, *alive;
    size_t end_room;
    uint64_t work;
} Sweep;

static void sweep_free(Sweep *s)
{
    for (int i = 0; i < 2; i++) {
        keys_free(&s->level[i].keys);
        free(s->level[i].row);
        free(s->level[i].word);
    }
    keys_free(&s->ends);
    free(s->target);
    free(s->scratch);
    free(s->end_word);
    free(s->alive);
}

/* Put mass 1 at the origin, whose key is all zeros. Like the functions below, this returns 0 if memory ran
   out. */
static int sweep_start(Sweep *s, int key_width, int end_width)
{
    Level *first = s->level;
    s->level[1].keys.width = key_width;
    s->level[0].keys.width = key_width;
    s->ends.width = end_width;
    s->scratch = calloc(key_width + end_width + 1, sizeof *s->scratch);
    s->alive = calloc(s->limbs, sizeof *s->alive);
    if (!s->alive || !s->scratch || keys_number(&first->keys, s->scratch) < 0
        || !reserve(&first->row, &first->row_room, 1, sizeof(Row))
        || !reserve(&first->word, &first->word_room, s->limbs, 8)) {
        return 0;
    }
    first->row[0] = (Row){0, 1, 0};
    memset(first->word, 0, 8 * s->limbs);
    s->rows = 1;
    first->word[0] = 1;
    return 1;
}

/* to += weight * from, as numbers of so many words. The caller leaves room, so no carry comes out. */
static inline void add_multiple(uint64_t *restrict to, const uint64_t *restrict from, size_t words,
                                uint64_t weight)
{
    if (words >= LONG_ROW) {
        mp.addmul_1((mp_ptr)to, (mp_srcptr)from, words, weight);
        return;
    }
    uint64_t carry = 0;
    for (size_t i = 0; i < words; i++) {
        unsigned __int128 product = (unsigned __int128)from[i] * weight;
        uint64_t low = product, high = product >> 64;
        high += __builtin_add_overflow(low, to[i], &low);
        high += __builtin_add_overflow(low, carry, &low);
        to[i] = low;
        carry = high;
    }
}

/* Whether the number in a cell is below 2^bits. */
static inline int is_below(const uint64_t *cell, int limbs, int64_t bits)
{
    for (int i = limbs - 1; i > bits / 64; i--) {
        if (cell[i]) {
            return 0;
        }
    }
    return bits / 64 >= limbs || !(cell[bits / 64] >> bits % 64);
}

static inline uint64_t *cell_at(const Sweep *s, const Level *level, const Row *row, int64_t x1)
{
    return level->word + (row->at + x1 - row->low) * s->limbs;
}

/* Widen the row with this key to hold the cells from low to high. Returns its number, or -1. */
static inline int64_t level_reach(Level *next, const int64_t *key, int64_t low, int64_t high)
{
    size_t known = next->keys.count;
    int64_t number = keys_number(&next->keys, key);
    if (number < 0 || !reserve(&next->row, &next->row_room, known + 1, sizeof(Row))) {
        return -1;
    }
    Row *to = next->row + number;
    if ((size_t)number == known || low < to->low) {
        to->low = low;
    }
    if ((size_t)number == known || high > to->high) {
        to->high = high;
    }
    return number;
}

/* Give each row of the next level its cells, all 0. */
static inline int sweep_lay_out(Sweep *s, Level *next)
{
    size_t cells = 0;
    for (size_t r = 0; r < next->keys.count; r++) {
        next->row[r].at = cells;
        cells += next->row[r].high - next->row[r].low;
    }
    if (cells * s->limbs > s->most_words
        || !reserve(&next->word, &next->word_room, cells * s->limbs + 1, 8)) {
        return 0;
    }
    memset(next->word, 0, cells * s->limbs * 8);
    s->work += cells * s->limbs * s->faces;
    return 1;
}

/* Find the rows of the next level and their spans. Faces 1 and 2 stay in the row, and share a target. */
static int sweep_plan(Sweep *s, const Level *now, Level *next)
{
    int outer = s->faces - 2;
    size_t found = 0;
    keys_empty(&next->keys);
    if (s->rows * (outer + 1) * (outer + 4) > s->most_words) {
        return 0;
    }
    if (!reserve(&s->target, &s->target_room, s->rows * (outer + 1), sizeof *s->target)) {
        return 0;
    }
    for (size_t r = 0; r < now->keys.count; r++) {
        Row row = now->row[r];
        int64_t *key = keys_at(&now->keys, r);
        for (int f = 1; row.low < row.high && f < s->faces; f++) {
            if (f > 1 && !s->weight[f]) {
                continue;
            }
            if (f > 1) {
                key[f - 2]++;
            }
            int64_t number = level_reach(next, key, row.low, row.high + (f == 1));
            if (f > 1) {
                key[f - 2]--;
            }
            if (number < 0) {
                return 0;
            }
            s->target[found++] = number;
        }
    }
    s->work += found * (ROW_WORK + outer);
    return sweep_lay_out(s, next);
}

/* next(x + e_f) += weight[f] * now(x), for every cell x and face f. A row runs along the first face. */
static void sweep_roll(Sweep *s, const Level *now, Level *next)
{
    const uint32_t *target = s->target;
    for (size_t r = 0; r < now->keys.count; r++) {
        const Row *row = now->row + r;
        if (row->low >= row->high) {
            continue;
        }
        const uint64_t *from = cell_at(s, now, row, row->low);
        size_t words = (row->high - row->low) * s->limbs;
        add_multiple(cell_at(s, next, next->row + *target, row->low + 1), from, words, s->weight[0]);
        for (int f = 1; f < s->faces; f++) {
            if (f == 1 || s->weight[f]) {
                add_multiple(cell_at(s, next, next->row + *target++, row->low), from, words, s->weight[f]);
            }
        }
    }
}

/* Add a cell's mass to the total of the ends with this key. */
static inline int sweep_collect(Sweep *s, const uint64_t *cell, const int64_t *key)
{
    size_t known = s->ends.count;
    int64_t number = keys_number(&s->ends, key);
    if (number < 0 || !reserve(&s->end_word, &s->end_room, (known + 1) * s->limbs, 8)) {
        return 0;
    }
    uint64_t *total = s->end_word + number * s->limbs;
    if ((size_t)number == known) {
        memset(total, 0, 8 * s->limbs);
    }
    add_multiple(total, cell, s->limbs, 1);
    s->work += ROW_WORK + s->limbs;
    return 1;
}

/* Count a cell among the ends with the same kept counts. */
static int sweep_end(Sweep *s, const uint64_t *cell, int64_t x1, int64_t x2, const int64_t *outer)
{
    int64_t key[MAX_FACES];
    if (is_below(cell, s->limbs, 0)) {
        return 1;
    }
    for (int i = 0; i < s->kept_faces; i++) {
        key[i] = s->kept[i] > 1 ? outer[s->kept[i] - 2] : s->kept[i] ? x2 : x1;
    }
    return sweep_collect(s, cell, key);
}

/* Drop the cells below 2^negligible at the two ends of a row, which is what remains of `all`. */
static inline void sweep_trim(Sweep *s, const Level *level, Row *row, const Row *all, int64_t negligible)
{
    while (row->low < row->high && is_below(cell_at(s, level, all, row->low), s->limbs, negligible)) {
        row->low++;
    }
    while (row->low < row->high && is_below(cell_at(s, level, all, row->high - 1), s->limbs, negligible)) {
        row->high--;
    }
    row->at += row->low - all->low;
    s->rows += row->low < row->high;
}

/* Whether a state may end by the horizon. Of the faces after the second, `most` is the highest count and
   `widest` the largest difference of neighbours. */
static inline int may_end(const Sweep *s, int64_t x1, int64_t x2, const int64_t *outer, int64_t most,
                          int64_t widest)
{
    int64_t least = s->lead - (s->horizon - s->time);
    if (s->leader) {
        return x1 - x2 >= least && x1 - most >= least;
    }
    return x1 - x2 >= least || widest >= least || (s->faces > 2 && x2 - outer[0] >= least);
}

/* In each row the states that go on are one run of X1. The others are ends. Then trim what is negligible. */
static int sweep_settle(Sweep *s, Level *level, int64_t negligible)
{
    int outer = s->faces - 2;
    keys_empty(&s->ends);
    s->rows = 0;
    for (size_t r = 0; r < level->keys.count; r++) {
        const int64_t *x = keys_at(&level->keys, r);
        int64_t both = s->time, most = 0, widest = INT64_MIN; /* both is X1 + X2 */
        for (int i = 0; i < outer; i++) {
            both -= x[i];
            most = x[i] > most ? x[i] : most;
            widest = i && x[i - 1] - x[i] > widest ? x[i - 1] - x[i] : widest;
        }
        int64_t low = 0, high = (both + s->lead + 1) / 2;
        if (s->leader) {
            high = most + s->lead > high ? most + s->lead : high;
        } else if (widest >= s->lead) {
            high = 0;
        } else if (outer) {
            low = both - x[0] - s->lead + 1;
        }
        Row *row = level->row + r, all = *row;
        for (; row->low < row->high && row->low < low; row->low++) {
            if (!sweep_end(s, cell_at(s, level, &all, row->low), row->low, both - row->low, x)) {
                return 0;
            }
        }
        while (row->low < row->high && row->high > high) {
            row->high--;
            if (!sweep_end(s, cell_at(s, level, &all, row->high), row->high, both - row->high, x)) {
                return 0;
            }
        }
        while (s->horizon && row->low < row->high
               && !may_end(s, row->low, both - row->low, x, most, widest)) {
            row->low++;
        }
        while (s->horizon && row->low < row->high
               && !may_end(s, row->high - 1, both - row->high + 1, x, most, widest)) {
            row->high--;
        }
        sweep_trim(s, level, row, &all, negligible);
    }
    return 1;
}

/* One roll. Cells below 2^negligible at the two ends of a row are dropped. */
static int sweep_step(Sweep *s, int64_t negligible)
{
    Level *now = s->level + s->time % 2, *next = s->level + (s->time + 1) % 2;
    if (!sweep_plan(s, now, next)) {
        return 0;
    }
    sweep_roll(s, now, next);
    s->time++;
    return sweep_settle(s, next, negligible);
}

/* Divide every cell by 2^bits, for 0 < bits < 64, rounding down. */
static void sweep_shift(Sweep *s, int bits)
{
    Level *level = s->level + s->time % 2;
    for (size_t r = 0; r < level->keys.count; r++) {
        const Row *row = level->row + r;
        for (int64_t x1 = row->low; x1 < row->high; x1++) {
            uint64_t *cell = cell_at(s, level, row, x1);
            for (int i = 0; i + 1 < s->limbs; i++) {
                cell[i] = cell[i] >> bits | cell[i + 1] << (64 - bits);
            }
            cell[s->limbs - 1] >>= bits;
        }
        s->work += (row->high - row->low) * s->limbs;
    }
}

/* Drop the top word of every cell. The caller knows that it is 0. */
static void sweep_narrow(Sweep *s)
{
    Level *level = s->level + s->time % 2;
    int wide = s->limbs--;
    for (size_t r = 0; r < level->keys.count; r++) {
        const Row *row = level->row + r;
        for (int64_t i = 0; i < row->high - row->low; i++) {
            memmove(level->word + (row->at + i) * s->limbs, level->word + (row->at + i) * wide, 8 * s->limbs);
        }
    }
}

/* Set `alive` to the sum of all cells. */
static void sweep_total(Sweep *s)
{
    const Level *level = s->level + s->time % 2;
    memset(s->alive, 0, 8 * s->limbs);
    for (size_t r = 0; r < level->keys.count; r++) {
        for (int64_t x1 = level->row[r].low; x1 < level->row[r].high; x1++) {
            add_multiple(s->alive, cell_at(s, level, level->row + r, x1), s->limbs, 1);
        }
    }
}

#endif
