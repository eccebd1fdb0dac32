/* This kernel plays many rounds of the coin game at once, by counting the rounds in each state.
 *
 * After `time` tosses, t of them tails, a round needs lead - time + stride t more heads in a row
 * to end, where stride = odds + 1. That is its deficit. Rounds with equal t are exchangeable,
 * so the crowd keeps only their number, a cell, and tosses once for a whole cell. When the
 * crowd is thin the rest go solo, where a round takes its whole deficit of tosses at once. */
#ifndef PROPP_COIN_H
#define PROPP_COIN_H

#include "stream.h"

enum {
    MAX_LEAP = 1 << 26,   /* the most tosses that a solo round takes at once */
    MAX_ENDS = 1 << 12,   /* a turn is over after this many ends, */
    TURN_BITS = 1 << 30,  /* or this many bits, */
    TURN_CALLS = 1 << 20, /* or this many cells and leaps. Turns do not affect the result. */
};

typedef struct {
    Bits *bits;
    Chance tails;
    uint64_t lead, stride, horizon;

    uint64_t *cell, mask; /* a ring of more than sqrt(rounds) + 1 cells: t is at cell[t & mask] */
    uint64_t low, high;   /* no cell outside low..high is occupied */
    uint64_t time, alive;

    int solo;                          /* once set, `time` stands still */
    uint64_t solo_tails, solo_deficit; /* the solo round in play, if the deficit is not 0 */

    uint64_t beyond; /* rounds that left with more than `horizon` tails */
    uint64_t ends;   /* this turn, end_rounds[i] rounds ended with end_tails[i] tails, i < ends */
    int64_t end_tails[MAX_ENDS], end_rounds[MAX_ENDS];
    uint16_t end_at[MAX_ENDS]; /* at t % MAX_ENDS, a guess at the i that has t tails */
} Coin;

INLINE uint64_t coin_deficit(const Coin *coin, uint64_t t)
{
    return coin->lead + coin->stride * t - coin->time;
}

/* Ends that lie close together are listed once each. Others may be repeated. */
INLINE void coin_end(Coin *coin, uint64_t t, uint64_t rounds)
{
    uint64_t i = coin->end_at[t % MAX_ENDS];
    if (i >= coin->ends || coin->end_tails[i] != (int64_t)t) {
        i = coin->end_at[t % MAX_ENDS] = coin->ends++;
        coin->end_tails[i] = t;
        coin->end_rounds[i] = 0;
    }
    coin->end_rounds[i] += rounds;
    coin->alive -= rounds;
}

/* A toss for all costs `width` calls in the crowd, and about alive / deficit calls solo.
 * The middle deficit is at least the width, so a crowd that is not thin fits its ring. */
INLINE int crowd_is_thin(const Coin *coin)
{
    uint64_t width = coin->high - coin->low + 1;
    return coin->alive / width < (coin_deficit(coin, coin->low) + coin_deficit(coin, coin->high)) / 2;
}

/* One toss for every round in the crowd. Only the lowest cell can end. */
INLINE void crowd_toss(Coin *coin)
{
    uint64_t *cell = coin->cell, mask = coin->mask, low = coin->low, high = coin->high, rising = 0;
    for (uint64_t t = low; t <= high; t++) {
        uint64_t rounds = cell[t & mask], tails = bits_successes(coin->bits, &coin->tails, rounds);
        cell[t & mask] = rounds - tails + rising;
        rising = tails;
    }
    coin->time++;
    if (high < coin->horizon) {
        cell[++high & mask] = rising;
    } else {
        coin->beyond += rising;
        coin->alive -= rising;
    }
    if (coin_deficit(coin, low) == 0 && cell[low & mask]) {
        coin_end(coin, low, cell[low & mask]);
        cell[low & mask] = 0;
    }
    while (low < high && !cell[low & mask]) {
        low++;
    }
    while (low < high && !cell[high & mask]) {
        high--;
    }
    coin->low = low;
    coin->high = high;
}

/* The leaps of solo_leap at odds 1, for tails with the chance 2^-digits, with their state in registers.
 * Stops before a leap that might leave the block, or would end the round or pass the horizon. */
INLINE void solo_dash(Coin *coin, int digits)
{
    Bits *bits = coin->bits;
    uint64_t at = bits->at;
    uint64_t seen = bits->seen;
    uint64_t deficit = coin->solo_deficit;
    uint64_t room = coin->horizon - coin->solo_tails;
    while (at + digits * deficit <= BLOCK_BITS) {
        uint64_t from = at;
        uint64_t before = seen;
        uint64_t end = at + deficit;
        uint64_t ones = bits_before(bits, end);
        for (int i = 1; i < digits; i++) {
            from = end;
            end += ones - before;
            before = ones;
            ones = bits_before(bits, end);
        }
        uint64_t tails = end - from + before - ones;
        if (!tails || tails > room) {
            break;
        }
        at = end;
        seen = ones;
        room -= tails;
        deficit = 2 * tails;
    }
    bits->at = at;
    bits->seen = seen;
    coin->solo_deficit = deficit;
    coin->solo_tails = coin->horizon - room;
}

/* One leap of the solo round. A toss lowers the deficit by 1 at most, so no end is leapt over. */
INLINE void solo_leap(Coin *coin)
{
    if (!coin->solo_deficit) {
        while (!coin->cell[coin->low & coin->mask]) {
            coin->low++;
        }
        coin->cell[coin->low & coin->mask]--;
        coin->solo_tails = coin->low;
        coin->solo_deficit = coin_deficit(coin, coin->low);
    }
    if (coin->stride == 2 && chance_is_power(&coin->tails, 1)) {
        solo_dash(coin, 1);
    } else if (coin->stride == 2 && chance_is_power(&coin->tails, 2)) {
        solo_dash(coin, 2);
    }
    uint64_t leap = coin->solo_deficit < MAX_LEAP ? coin->solo_deficit : MAX_LEAP;
    uint64_t tails = bits_successes(coin->bits, &coin->tails, leap);
    coin->solo_tails += tails;
    coin->solo_deficit += coin->stride * tails - leap;
    if (coin->solo_tails > coin->horizon) {
        coin->solo_deficit = 0;
        coin->beyond++;
        coin->alive--;
    } else if (!coin->solo_deficit) {
        coin_end(coin, coin->solo_tails, 1);
    }
}

/* Play for a bounded time, so that Ctrl-C is seen. Once the crowd is thin, all its rounds go on singly. */
INLINE void coin_turn_body(Coin *coin)
{
    uint64_t calls = 0, last_block = coin->bits->blocks + TURN_BITS / BLOCK_BITS;
    coin->ends = 0;
    while (coin->alive && coin->ends < MAX_ENDS && calls < TURN_CALLS && coin->bits->blocks < last_block) {
        coin->solo = coin->solo || crowd_is_thin(coin);
        if (coin->solo) {
            calls++;
            solo_leap(coin);
        } else {
            calls += coin->high - coin->low + 1;
            crowd_toss(coin);
        }
    }
}

DEFINE_TURN(coin_turn, Coin, coin_turn_body)

#endif
