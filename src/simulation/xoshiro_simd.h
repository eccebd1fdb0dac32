/* This is the generator xoshiro256++ (Blackman and Vigna) in LANES independent lanes, written once for each
 * instruction set.
 *
 * A block is STEPS steps of every lane, laid out step by step. Every path gives the same
 * blocks, so the path never shows in a result. */
#ifndef PROPP_XOSHIRO_SIMD_H
#define PROPP_XOSHIRO_SIMD_H

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

enum { LANES = 8, STEPS = 8, BLOCK_WORDS = LANES * STEPS, BLOCK_BITS = 64 * BLOCK_WORDS };

typedef struct {
    uint64_t s[4][LANES]; /* s[i][lane]; no lane is all zero */
} Lanes;

typedef struct {
    const char *name;
    void (*fill)(Lanes *, uint64_t *words);      /* write the next block */
    uint64_t (*count)(Lanes *, uint64_t blocks); /* the ones in the next blocks */
} Path;

/* The generator is written once. `Word` is uint64_t or a vector of adjacent lanes. */
#define ROTATE(x, k) ((x) << (k) | (x) >> (64 - (k)))
#define DEFINE_GENERATOR(path, target, Word)                                                                 \
    target INLINE Word next_##path(Word s[4])                                                                \
    {                                                                                                        \
        Word sum = s[0] + s[3], out = ROTATE(sum, 23) + s[0], shifted = s[1] << 17;                          \
        s[2] ^= s[0];                                                                                        \
        s[3] ^= s[1];                                                                                        \
        s[1] ^= s[2];                                                                                        \
        s[0] ^= s[3];                                                                                        \
        s[2] ^= shifted;                                                                                     \
        s[3] = ROTATE(s[3], 45);                                                                             \
        return out;                                                                                          \
    }                                                                                                        \
    target INLINE void load_##path(Word s[4], const Lanes *lanes, int lane)                                  \
    {                                                                                                        \
        for (int i = 0; i < 4; i++) {                                                                        \
            Word word;                                                                                       \
            memcpy(&word, &lanes->s[i][lane], sizeof word);                                                  \
            s[i] = word;                                                                                     \
        }                                                                                                    \
    }                                                                                                        \
    target INLINE void store_##path(const Word s[4], Lanes *lanes, int lane)                                 \
    {                                                                                                        \
        for (int i = 0; i < 4; i++) {                                                                        \
            Word word = s[i];                                                                                \
            memcpy(&lanes->s[i][lane], &word, sizeof word);                                                  \
        }                                                                                                    \
    }                                                                                                        \
    target static void fill_##path(Lanes *lanes, uint64_t *words)                                            \
    {                                                                                                        \
        for (int lane = 0; lane < LANES; lane += sizeof(Word) / 8) {                                         \
            Word s[4];                                                                                       \
            load_##path(s, lanes, lane);                                                                     \
            for (int step = 0; step < STEPS; step++) {                                                       \
                Word out = next_##path(s);                                                                   \
                memcpy(words + step * LANES + lane, &out, sizeof out);                                       \
            }                                                                                                \
            store_##path(s, lanes, lane);                                                                    \
        }                                                                                                    \
    }

/* Counting where there is a popcount for a whole Word. A sum has no order, so lanes go in turn. */
#define DEFINE_COUNT(path, target, Word, popcount)                                                           \
    target static uint64_t count_##path(Lanes *lanes, uint64_t blocks)                                       \
    {                                                                                                        \
        uint64_t total = 0, sums[sizeof(Word) / 8];                                                          \
        for (int lane = 0; lane < LANES; lane += sizeof(Word) / 8) {                                         \
            Word s[4], ones = {0};                                                                           \
            load_##path(s, lanes, lane);                                                                     \
            for (uint64_t block = 0; block < blocks; block++)                                                \
                for (int step = 0; step < STEPS; step++)                                                     \
                    ones += popcount(next_##path(s));                                                        \
            store_##path(s, lanes, lane);                                                                    \
            memcpy(sums, &ones, sizeof ones);                                                                \
            for (size_t i = 0; i < sizeof(Word) / 8; i++)                                                    \
                total += sums[i];                                                                            \
        }                                                                                                    \
        return total;                                                                                        \
    }

DEFINE_GENERATOR(portable, , uint64_t)
DEFINE_COUNT(portable, , uint64_t, __builtin_popcountll)
static const Path PORTABLE_PATH = {"portable", fill_portable, count_portable};

#ifdef __x86_64__
#include <immintrin.h>

/* Counting where a popcount is dear (Harley-Seal): a binary counter in every bit position leaves one
 * for eight steps. `carry` is a full adder: the sum stays in *digit, and the carry is returned.
 * The lanes fill one Word or two. Two take their steps in turn, so that neither waits for its last. */
_Static_assert(STEPS == 8, "the adder tree takes eight steps");
#define DEFINE_ADDER_COUNT(path, target, Word)                                                               \
    enum { WORDS_##path = 8 * LANES / sizeof(Word) };                                                        \
    target INLINE Word add_two_##path(Word s[][4], Word *ones)                                               \
    {                                                                                                        \
        Word first = next_##path(s[0]);                                                                      \
        return carry_##path(ones, first, next_##path(s[WORDS_##path - 1]));                                  \
    }                                                                                                        \
    target INLINE Word add_four_##path(Word s[][4], Word *ones, Word *twos)                                  \
    {                                                                                                        \
        Word first = add_two_##path(s, ones);                                                                \
        return carry_##path(twos, first, add_two_##path(s, ones));                                           \
    }                                                                                                        \
    target static uint64_t count_##path(Lanes *lanes, uint64_t blocks)                                       \
    {                                                                                                        \
        uint64_t total = 0;                                                                                  \
        Word s[WORDS_##path][4], ones = {0}, twos = {0}, fours = {0}, eights = {0};                          \
        for (int i = 0; i < WORDS_##path; i++)                                                               \
            load_##path(s[i], lanes, i * LANES / WORDS_##path);                                              \
        for (uint64_t left = blocks * WORDS_##path; left; left--) {                                          \
            Word first = add_four_##path(s, &ones, &twos);                                                   \
            Word second = add_four_##path(s, &ones, &twos);                                                  \
            eights += popcount_##path(carry_##path(&fours, first, second));                                  \
        }                                                                                                    \
        for (int i = 0; i < WORDS_##path; i++)                                                               \
            store_##path(s[i], lanes, i * LANES / WORDS_##path);                                             \
        Word sums =                                                                                          \
            8 * eights + 4 * popcount_##path(fours) + 2 * popcount_##path(twos) + popcount_##path(ones);     \
        for (size_t i = 0; i < sizeof(Word) / 8; i++)                                                        \
            total += sums[i];                                                                                \
        return total;                                                                                        \
    }

/* Without the instruction, a popcount looks up each half byte, then adds the bytes of each lane. */
#define NIBBLE_ONES _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4)
#define LOW_NIBBLES 0x0f0f0f0f0f0f0f0f

#define AVX2 __attribute__((target("avx2")))
typedef uint64_t Word4 __attribute__((vector_size(32)));

AVX2 INLINE Word4 popcount_avx2(Word4 x)
{
    const __m256i table = _mm256_broadcastsi128_si256(NIBBLE_ONES);
    __m256i low = _mm256_shuffle_epi8(table, (__m256i)(x & LOW_NIBBLES));
    __m256i high = _mm256_shuffle_epi8(table, (__m256i)(x >> 4 & LOW_NIBBLES));
    return (Word4)_mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

AVX2 INLINE Word4 carry_avx2(Word4 *digit, Word4 a, Word4 b)
{
    Word4 odd = a ^ b, out = (a & b) | (odd & *digit);
    *digit ^= odd;
    return out;
}

DEFINE_GENERATOR(avx2, AVX2, Word4)
DEFINE_ADDER_COUNT(avx2, AVX2, Word4)
static const Path AVX2_PATH = {"avx2", fill_avx2, count_avx2};

/* AVX-512 as in Skylake and Cascade Lake, which have no vector popcount. */
#define AVX512BW __attribute__((target("avx512f,avx512bw")))
typedef uint64_t Word8 __attribute__((vector_size(64)));

AVX512BW INLINE Word8 popcount_avx512bw(Word8 x)
{
    const __m512i table = _mm512_broadcast_i32x4(NIBBLE_ONES);
    __m512i low = _mm512_shuffle_epi8(table, (__m512i)(x & LOW_NIBBLES));
    __m512i high = _mm512_shuffle_epi8(table, (__m512i)(x >> 4 & LOW_NIBBLES));
    return (Word8)_mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
}

AVX512BW INLINE Word8 carry_avx512bw(Word8 *digit, Word8 a, Word8 b)
{
    enum { MAJORITY = 0xe8, PARITY = 0x96 }; /* truth tables */
    __m512i old = (__m512i)*digit;
    *digit = (Word8)_mm512_ternarylogic_epi64(old, (__m512i)a, (__m512i)b, PARITY);
    return (Word8)_mm512_ternarylogic_epi64(old, (__m512i)a, (__m512i)b, MAJORITY);
}

DEFINE_GENERATOR(avx512bw, AVX512BW, Word8)
DEFINE_ADDER_COUNT(avx512bw, AVX512BW, Word8)
static const Path AVX512BW_PATH = {"avx512bw", fill_avx512bw, count_avx512bw};

#define AVX512 __attribute__((target("avx512f,avx512vpopcntdq")))

AVX512 INLINE Word8 popcount_avx512(Word8 x)
{
    return (Word8)_mm512_popcnt_epi64((__m512i)x);
}

DEFINE_GENERATOR(avx512, AVX512, Word8)
DEFINE_COUNT(avx512, AVX512, Word8, popcount_avx512)
static const Path AVX512_PATH = {"avx512", fill_avx512, count_avx512};
#endif

enum { MAX_PATHS = 4 };

/* List the paths that this processor can run, fastest first, and return their number. */
static int supported_paths(const Path *paths[MAX_PATHS])
{
    int n = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vpopcntdq")) {
            paths[n++] = &AVX512_PATH;
        }
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw")) {
            paths[n++] = &AVX512BW_PATH;
        }
        paths[n++] = &AVX2_PATH;
    }
#endif
    paths[n++] = &PORTABLE_PATH;
    return n;
}

/* Whether a path gives the portable path's words, counts and states on a short run. */
static int path_agrees(const Path *path)
{
    Lanes ours, theirs;
    uint64_t our_words[BLOCK_WORDS], their_words[BLOCK_WORDS];
    for (int i = 0; i < 4 * LANES; i++) {
        ours.s[i / LANES][i % LANES] = 0x9e3779b97f4a7c15 * (i + 1);
    }
    theirs = ours;
    for (uint64_t blocks = 0; blocks < 12; blocks++) {
        if (path->count(&ours, blocks) != count_portable(&theirs, blocks)) {
            return 0;
        }
        path->fill(&ours, our_words);
        fill_portable(&theirs, their_words);
        if (memcmp(our_words, their_words, sizeof our_words)) {
            return 0;
        }
    }
    return !memcmp(&ours, &theirs, sizeof ours);
}

#endif
