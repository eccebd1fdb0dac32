/* This template adds a group of multiples to the columns of a sum, in SIMD vectors of WIDTH limbs.
   window_sum.h includes it once for each width, and OWN gives each copy names of its own. */

#define lanes OWN(lanes)

/* TIMES takes the low 32 bits of each lane, with a sign. */
#if WIDTH == 4
#define SIMD TARGET_AVX2 static inline
#define TIMES(x, y) (lanes) _mm256_mul_epi32((__m256i)(x), (__m256i)(y))
#else
#define SIMD TARGET_IFMA static inline
#define TIMES(x, y) (lanes) _mm512_mul_epi32((__m512i)(x), (__m512i)(y))
#endif

/* Weights of 1 need no product. Others meet each half less 2^31, which has a sign, and the bias makes up
   for that. Limbs may be missing only if the group is `ragged`. */
SIMD __attribute__((always_inline)) void OWN(add_columns)(columns *c, long i, const summands *g,
                                                          const lanes *weight, lanes bias, int ones,
                                                          int ragged)
{
    lanes low = bias, high = bias, y;
    for (int t = 0; t < SUMMANDS; t++) {
        if (ragged) {
            y = OWN(some_at)(g->limb[t], smaller(i, g->size[t]), g->size[t]);
        } else {
            y = *(const lanes *)(g->limb[t] + i);
        }
        if (ones) {
            low += y;
            high += y >> 32;
        } else {
            y ^= UINT64_C(0x8000000080000000);
            low += TIMES(y, weight[t]);
            high += TIMES(y >> 32, weight[t]);
        }
    }
    if (ones) {
        low -= high << 32;
    }
    *(lanes *)(c->low + i) += low;
    *(lanes *)(c->high + i) += high;
}

SIMD void OWN(add_summands)(columns *restrict c, const summands g)
{
    lanes weight[SUMMANDS], bias = (lanes){0} + g.bias;
    long i = 0;
    for (int t = 0; t < SUMMANDS; t++) {
        weight[t] = (lanes){0} + (uint64_t)g.weight[t];
    }
    for (; g.ones && i + WIDTH <= g.shortest; i += WIDTH) {
        OWN(add_columns)(c, i, &g, weight, (lanes){0}, 1, 0);
    }
    for (; i + WIDTH <= g.shortest; i += WIDTH) {
        OWN(add_columns)(c, i, &g, weight, bias, 0, 0);
    }
    for (; i < g.longest; i += WIDTH) {
        OWN(add_columns)(c, i, &g, weight, bias, 0, 1);
    }
}

/* This copy of carry_binary is compiled for the same vectors. */
SIMD int64_t OWN(carry_binary)(mp_limb_t *out, columns *c, long length, int64_t carry)
{
    return carry_binary(out, c, length, carry);
}

#undef lanes
#undef SIMD
#undef TIMES
#undef WIDTH
