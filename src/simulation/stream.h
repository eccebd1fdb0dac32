/* A stream serves random bits in order: the blocks of xoshiro_simd.h, each word from its lowest bit up. */
#ifndef PROPP_STREAM_H
#define PROPP_STREAM_H

#include "xoshiro_simd.h"

typedef struct {
    Lanes lanes;
    const Path *path;
    uint64_t blocks;                  /* generated so far, the current one included */
    uint64_t at, seen;                /* bits used of the current block, and the ones among them */
    uint64_t word[BLOCK_WORDS + 1];   /* the current block, then a zero for at == BLOCK_BITS */
    uint32_t before[BLOCK_WORDS + 1]; /* the ones in word[0..i) */
} Bits;

/* `state` holds the four words of lane 0, then those of lane 1, and so on. */
static void bits_start(Bits *bits, const Path *path, const uint64_t *state)
{
    memset(bits, 0, sizeof *bits);
    for (int i = 0; i < 4 * LANES; i++) {
        bits->lanes.s[i % 4][i / 4] = state[i];
    }
    bits->path = path;
    bits->at = BLOCK_BITS;
}

INLINE uint64_t bits_used(const Bits *bits)
{
    return bits->blocks * BLOCK_BITS + bits->at - BLOCK_BITS;
}

/* Make the next block. before[i] is the number of ones in its first i words. */
INLINE void bits_refill(Bits *bits)
{
    uint32_t ones = 0;
    bits->path->fill(&bits->lanes, bits->word);
    bits->blocks++;
#pragma GCC unroll 8
    for (int i = 0; i < BLOCK_WORDS; i++) {
        ones += __builtin_popcountll(bits->word[i]);
        bits->before[i + 1] = ones;
    }
}

/* The ones among the first `end` bits of the current block. */
INLINE uint64_t bits_before(const Bits *bits, uint64_t end)
{
    uint64_t below = ((uint64_t)1 << end % 64) - 1;
    return bits->before[end / 64] + __builtin_popcountll(bits->word[end / 64] & below);
}

/* The ones among the next n bits. Within a block that is a difference of two running totals. */
INLINE uint64_t bits_ones(Bits *bits, uint64_t n)
{
    uint64_t end = bits->at + n, ones = -bits->seen;
    if (__builtin_expect(end > BLOCK_BITS, 0)) {
        uint64_t whole = end / BLOCK_BITS - 1;
        ones += bits->before[BLOCK_WORDS];
        if (whole) {
            ones += bits->path->count(&bits->lanes, whole);
        }
        bits->blocks += whole;
        bits_refill(bits);
        end %= BLOCK_BITS;
    }
    bits->at = end;
    bits->seen = bits_before(bits, end);
    return ones + bits->seen;
}

/* The next n whole words. The rest of a word that was begun is passed over. */
static void bits_words(Bits *bits, uint64_t *out, uint64_t n)
{
    uint64_t next = (bits->at + 63) / 64;
    for (uint64_t i = 0; i < n; i++) {
        if (next == BLOCK_WORDS) {
            for (; n - i > BLOCK_WORDS; i += BLOCK_WORDS) {
                bits->path->fill(&bits->lanes, out + i);
                bits->blocks++;
            }
            bits_refill(bits);
            next = 0;
        }
        out[i] = bits->word[next++];
    }
    bits->at = 64 * next;
    bits->seen = bits->before[next];
}

/* A probability below 1, by its leading binary digits. */
typedef struct {
    const uint8_t *digit;
    uint64_t known;
    int complete;  /* every later digit is 0 */
    int exhausted; /* set when a trial needed a digit that is not known: all results are void */
} Chance;

/* Whether the chance is 2^-digits. */
INLINE int chance_is_power(const Chance *chance, int digits)
{
    int is = chance->complete && chance->known == (uint64_t)digits;
    for (int i = 0; i < digits; i++) {
        is = is && chance->digit[i] == (i == digits - 1);
    }
    return is;
}

/* The successes in n trials. At each digit every undecided trial takes one bit, and a 0 bit
 * decides it as that digit says. So digit i decides with probability 2^-i: nothing is rounded. */
INLINE uint64_t bits_successes(Bits *bits, Chance *chance, uint64_t n)
{
    uint64_t successes = 0;
    for (uint64_t i = 0; n; i++) {
        if (i == chance->known) {
            if (!chance->complete) {
                chance->exhausted = 1;
            }
            break;
        }
        uint64_t undecided = bits_ones(bits, n);
        successes += (n - undecided) * chance->digit[i];
        n = undecided;
    }
    return successes;
}

/* Define `name`, which plays on for a small part of a second. Every vector path implies the popcnt
 * instruction, so on those the same body runs compiled for it. */
#ifdef __x86_64__
#define POPCNT __attribute__((target("popcnt")))
#else
#define POPCNT
#endif
#define DEFINE_TURN(name, Game, body)                                                                        \
    POPCNT static void name##_popcnt(Game *game)                                                             \
    {                                                                                                        \
        body(game);                                                                                          \
    }                                                                                                        \
    static void name(Game *game)                                                                             \
    {                                                                                                        \
        if (game->bits->path != &PORTABLE_PATH)                                                              \
            name##_popcnt(game);                                                                             \
        else                                                                                                 \
            body(game);                                                                                      \
    }

#endif
