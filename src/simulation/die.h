/* This kernel plays many rounds of a die game at once, by counting the rounds in each state.
 *
 * Rounds with equal counts are exchangeable, so the crowd keeps only their number, a cell. One roll for a
 * whole cell splits it down a tree of the faces, with exact trials at each fork. A thin cell goes solo: each
 * roll is then one word, placed among the cumulative chances. A solo round that is far from its end takes
 * many rolls at once, down the same tree. */
#ifndef PROPP_DIE_H
#define PROPP_DIE_H

#include "shared/keys.h"
#include "stream.h"

enum {
    MAX_FACES = 200,
    GUIDE_BITS = 10,
    /* These shape the map from seed to result. */
    THIN = 3,            /* a cell with fewer rounds than this for each face goes solo */
    MAX_CELLS = 1 << 15, /* and so does one whose successors might not fit the crowd */
    STRIDE = 32,         /* solo rolls between two looks at how far the end is */
    LEAP_FOR_A_FACE = 6, /* a leap pays from this many rolls for each face, */
    LONGEST_LEAP = 1 << 24,
    /* These do not. A turn is over after this many distinct ends, or this much work. */
    DIE_ENDS = 1 << 15,
    DIE_WORK = 1 << 23,
};

typedef struct {
    Keys counts;
    uint64_t rounds[MAX_CELLS + MAX_FACES];
} Cells;

typedef struct {
    Bits *bits;
    int faces, leader, kept_faces, kept[MAX_FACES + 1];
    int64_t lead, longest;

    /* fork[m] is the chance of the faces below m, among those of the node that splits at m. It is the
       chance of the others where flipped[m] is set, so that it is below 1. */
    Chance fork[MAX_FACES];
    int flipped[MAX_FACES], possible[MAX_FACES];
    /* Face f ends at the cumulative chance edge[f * places + 0, 1, ...], in digits of base 2^64. The faces
       from `last` on have no edge. guide[] is the first face that a word's top bits allow. */
    const uint64_t *edge;
    int places, last;
    uint8_t guide[1 << GUIDE_BITS];
    uint64_t word[BLOCK_WORDS];
    int words_left;

    Cells cells[2], ends; /* cells[time % 2] is being rolled, from `cursor` on, into the other */
    int64_t time;
    size_t cursor;

    uint64_t solo_rounds; /* still to come from the cell before `cursor`; the first is in play */
    int64_t solo[MAX_FACES + 1], solo_time;

    uint64_t alive, unfinished, work;
    int exhausted, failed; /* digits, or memory, ran out: all results are void */
} Die;

/* All rounds start in one cell, whose key has `width` entries: the counts, and any that a rule adds.
   guide[top] is the first face that a word with these top bits can give. */
static void die_start(Die *die, uint64_t rounds, int width)
{
    for (uint64_t top = 0, f = 0; top < 1 << GUIDE_BITS; top++) {
        while ((int)f < die->last && die->edge[f * die->places] >> (64 - GUIDE_BITS) < top) {
            f++;
        }
        die->guide[top] = f;
    }
    die->cells[1].counts.width = width;
    die->cells[0].counts.width = width;
    die->ends.counts.width = die->kept_faces + 1;
    die->failed = keys_number(&die->cells[0].counts, die->solo) < 0;
    die->alive = rounds;
    die->cells[0].rounds[0] = rounds;
}

static void die_free(Die *die)
{
    keys_free(&die->cells[0].counts);
    keys_free(&die->cells[1].counts);
    keys_free(&die->ends.counts);
}

/* Add rounds to the cell with these counts, which is made if it is new. */
INLINE void cells_add(Die *die, Cells *cells, const int64_t *counts, uint64_t rounds)
{
    size_t known = cells->counts.count;
    int64_t number = keys_number(&cells->counts, counts);
    if (number < 0) {
        die->failed = 1;
    } else {
        cells->rounds[number] = rounds + ((size_t)number < known ? cells->rounds[number] : 0);
    }
}

/* An end is filed under the kept counts, then the sum of the others. */
INLINE void die_end(Die *die, const int64_t *counts, int64_t time, uint64_t rounds)
{
    int64_t key[MAX_FACES + 2];
    for (int i = 0; i < die->kept_faces; i++) {
        time -= key[i] = counts[die->kept[i]];
    }
    key[die->kept_faces] = time;
    cells_add(die, &die->ends, key, rounds);
    die->alive -= rounds;
}

/* The fewest rolls that could end a round. */
INLINE int64_t die_need(const Die *die, const int64_t *x)
{
    int64_t best = die->leader ? INT64_MAX : -die->longest;
    for (int f = 0; f + 1 < die->faces; f++) {
        if (die->leader) {
            best = x[0] - x[f + 1] < best ? x[0] - x[f + 1] : best;
        } else if (die->possible[f] && x[f] - x[f + 1] > best) {
            best = x[f] - x[f + 1];
        }
    }
    return die->lead - best;
}

/* Whether the roll of face f that gave these counts ended the round. */
INLINE int die_ended(const Die *die, const int64_t *x, int f)
{
    if (die->leader) {
        return f == 0 && x[0] - x[1] >= die->lead && !die_need(die, x);
    }
    return (f + 1 < die->faces) & (x[f] - x[f + 1] == die->lead);
}

/* Add n rolls to the counts. Nodes are taken depth first, the lower faces before the higher. */
INLINE void die_split(Die *die, uint64_t n, int64_t *counts)
{
    struct {
        int low, high;
        uint64_t n;
    } stack[16] = {{0, die->faces, n}};
    for (int depth = 1; depth--;) {
        int low = stack[depth].low, high = stack[depth].high;
        for (n = stack[depth].n; n && high - low > 1; high = (low + high) / 2) {
            int middle = (low + high) / 2;
            uint64_t lower = bits_successes(die->bits, die->fork + middle, n);
            die->exhausted |= die->fork[middle].exhausted;
            lower = die->flipped[middle] ? n - lower : lower;
            stack[depth].low = middle;
            stack[depth].high = high;
            stack[depth++].n = n - lower;
            die->work += 4 + n / 64;
            n = lower;
        }
        counts[low] += n;
    }
}

INLINE uint64_t die_word(Die *die)
{
    if (!die->words_left) {
        bits_words(die->bits, die->word, die->words_left = BLOCK_WORDS);
    }
    return die->word[BLOCK_WORDS - die->words_left--];
}

/* A word met the first digit of face f's edge, so the uniform number gets more digits. */
static int die_settle(Die *die, int f)
{
    int end = die->last;
    for (int place = 0; place < die->places; place++) {
        uint64_t word = place ? die_word(die) : die->edge[f * die->places];
        while (f < end && die->edge[f * die->places + place] < word) {
            f++;
        }
        while (f < end && die->edge[(end - 1) * die->places + place] > word) {
            end--;
        }
        if (f == end) {
            return f;
        }
    }
    die->exhausted = 1;
    return f;
}

/* The first face whose edge lies above a uniform number. Only a word equal to an edge needs more bits. */
INLINE int die_roll(Die *die)
{
    uint64_t word = die_word(die);
    int f = die->guide[word >> (64 - GUIDE_BITS)];
    while (__builtin_expect((f < die->last) & (die->edge[f * die->places] <= word), 0)) {
        if (die->edge[f * die->places] == word) {
            return die_settle(die, f);
        }
        f++;
    }
    return f;
}

INLINE void solo_begin(Die *die)
{
    memcpy(die->solo, keys_at(&die->cells[die->time % 2].counts, die->cursor - 1),
           die->cells[0].counts.width * sizeof(int64_t));
    die->solo_time = die->time;
}

/* A leap that stops short of any end, or a few single rolls. */
INLINE void solo_step(Die *die)
{
    int64_t *x = die->solo, left = die->longest - die->solo_time, rolls = 0;
    int64_t leap = die->solo_time == die->time && die->lead < STRIDE ? 0 : die_need(die, x) - 1;
    int ended = 0;
    if (leap >= LEAP_FOR_A_FACE * die->faces) {
        rolls = leap < left ? leap : left;
        rolls = rolls < LONGEST_LEAP ? rolls : LONGEST_LEAP;
        die_split(die, rolls, x);
    } else {
        for (int64_t most = left < STRIDE ? left : STRIDE; rolls < most && !ended; rolls++) {
            int f = die_roll(die);
            x[f]++;
            ended = die_ended(die, x, f);
        }
        die->work += rolls + die->faces;
    }
    die->solo_time += rolls;
    if (ended) {
        die_end(die, x, die->solo_time, 1);
    } else if (rolls == left) {
        die->unfinished++;
        die->alive--;
    } else {
        return;
    }
    if (--die->solo_rounds) {
        solo_begin(die);
    }
}

/* Give one roll to all rounds of the next cell, or hand them to solo_step if they are few. Every round
   is in just one cell, in solo play, ended or unfinished. */
INLINE void crowd_step(Die *die)
{
    Cells *now = die->cells + die->time % 2, *next = die->cells + (die->time + 1) % 2;
    if (die->cursor == now->counts.count) {
        keys_empty(&now->counts);
        die->cursor = 0;
        die->time++;
        return;
    }
    uint64_t rounds = now->rounds[die->cursor++];
    solo_begin(die);
    if (die->time == die->longest) {
        die->unfinished += rounds;
        die->alive -= rounds;
    } else if (rounds < (uint64_t)THIN * die->faces || next->counts.count >= MAX_CELLS) {
        die->solo_rounds = rounds;
    } else {
        int64_t *x = die->solo, share[MAX_FACES];
        memset(share, 0, die->faces * sizeof *share);
        die_split(die, rounds, share);
        for (int f = 0; f < die->faces; f++) {
            if (!share[f]) {
                continue;
            }
            x[f]++;
            if (die_ended(die, x, f)) {
                die_end(die, x, die->time + 1, share[f]);
            } else {
                cells_add(die, next, x, share[f]);
            }
            x[f]--;
            die->work += die->faces;
        }
    }
}

/* Play for a bounded amount of work, and leave the rounds that ended in `ends`. */
INLINE void die_turn_body(Die *die)
{
    keys_empty(&die->ends.counts);
    die->work = 0;
    while (die->alive && !die->failed && die->ends.counts.count < DIE_ENDS && die->work < DIE_WORK) {
        if (die->solo_rounds) {
            solo_step(die);
        } else {
            crowd_step(die);
        }
    }
}

DEFINE_TURN(die_turn, Die, die_turn_body)

#endif
