/* Plain loops, as baselines: one word of xoshiro256++ for each toss. */
#include <stdint.h>

static inline uint64_t rotate(uint64_t x, int k) { return x << k | x >> (64 - k); }

static inline uint64_t next(uint64_t s[4])
{
    uint64_t word = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3];
    s[2] ^= shifted, s[3] = rotate(s[3], 45);
    return word;
}

#define SEED {0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb, 1}

/* The mean of H/N at lead 1. A word below `edge` is heads. */
double coin(uint64_t rounds, uint64_t edge)
{
    uint64_t s[4] = SEED;
    double total = 0;
    for (uint64_t round = 0; round < rounds; round++) {
        int64_t heads = 0, tosses = 0;
        do {
            heads += next(s) < edge;
            tosses++;
        } while (2 * heads <= tosses);
        total += (double)heads / tosses;
    }
    return total / rounds;
}

/* The mean of X1/N under `overtake` at lead 1. A word's face is the number of edges that it reaches. */
static inline double rolls(uint64_t rounds, const int faces, const uint64_t *edge)
{
    uint64_t s[4] = SEED;
    double total = 0;
    for (uint64_t round = 0; round < rounds; round++) {
        int64_t count[7] = {0}, length = 0;
        int face;
        count[faces] = INT64_MAX;
        do {
            uint64_t word = next(s);
            face = 0;
            for (int i = 0; i + 1 < faces; i++) face += word >= edge[i];
            length++;
        } while (++count[face] <= count[face + 1]);
        total += (double)count[0] / length;
    }
    return total / rounds;
}

/* For three or six faces, each compiled for its number. */
double die(uint64_t rounds, int faces, const uint64_t *edge)
{
    return faces == 3 ? rolls(rounds, 3, edge) : rolls(rounds, 6, edge);
}

/* The mean of H/N for a fair coin, tossed until two heads in a row. */
double two_heads(uint64_t rounds)
{
    uint64_t s[4] = SEED;
    double total = 0;
    for (uint64_t round = 0; round < rounds; round++) {
        int64_t heads = 0, tosses = 0, run = 0;
        do {
            int64_t head = next(s) >> 63;
            heads += head;
            run = (run + 1) & -head;
            tosses++;
        } while (run < 2);
        total += (double)heads / tosses;
    }
    return total / rounds;
}

/* The mean of H/N for a fair coin, tossed until either side is five ahead. */
double five_ahead(uint64_t rounds)
{
    uint64_t s[4] = SEED;
    double total = 0;
    for (uint64_t round = 0; round < rounds; round++) {
        int64_t heads = 0, tosses = 0;
        do {
            heads += next(s) >> 63;
            tosses++;
        } while ((uint64_t)(2 * heads - tosses + 4) <= 8);
        total += (double)heads / tosses;
    }
    return total / rounds;
}
