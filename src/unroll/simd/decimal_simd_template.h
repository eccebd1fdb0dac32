/* This template adds up multiples of integers in base 10^18, in SIMD vectors of WIDTH limbs.
   decimal_simd.h includes it once for each width, and OWN gives each copy names of its own. */

#define lanes OWN(lanes)
#define products OWN(products)

typedef uint64_t lanes __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#define SPREAD(x) ((lanes){0} + (uint64_t)(x))

/* TIMES and SCALED take the low 32 bits of each lane: with a sign, and without. In some_at, the limbs outside
   a number are zero. */
#if WIDTH == 4
#define SIMD TARGET_AVX2 static inline
#define TIMES(x, y) (lanes) _mm256_mul_epi32((__m256i)(x), (__m256i)(y))
#define SCALED(x, y) (lanes) _mm256_mul_epu32((__m256i)(x), (__m256i)SPREAD(y))

SIMD lanes OWN(some_at)(const mp_limb_t *limb, long i, uint64_t size)
{
    return (lanes)_mm256_maskload_epi64((const long long *)limb + i,
                                        (__m256i)((lanes){0, 1, 2, 3} + i < size));
}

SIMD int OWN(any_negative)(lanes x)
{
    return _mm256_movemask_pd((__m256d)x);
}
#else
#define SIMD TARGET_IFMA static inline
#define TIMES(x, y) (lanes) _mm512_mul_epi32((__m512i)(x), (__m512i)(y))
#define SCALED(x, y) (lanes) _mm512_mul_epu32((__m512i)(x), (__m512i)SPREAD(y))

SIMD lanes OWN(some_at)(const mp_limb_t *limb, long i, uint64_t size)
{
    __m512i places = (__m512i)((lanes){0, 1, 2, 3, 4, 5, 6, 7} + i);
    return (lanes)_mm512_maskz_loadu_epi64(_mm512_cmplt_epu64_mask(places, (__m512i)SPREAD(size)), limb + i);
}

SIMD int OWN(any_negative)(lanes x)
{
    return _mm512_cmplt_epi64_mask((__m512i)x, _mm512_setzero_si512());
}
#endif

/* For y < 1.2 BASE, an h that leaves y - h HALF below 0.84 HALF in size. */
SIMD lanes OWN(upper_halves)(lanes y)
{
    return (SCALED(y >> 29, ((uint64_t)1 << 61) / HALF) + 3500000000) >> 32;
}

/* Both halves of each limb from `from` up to about `to`, side by side in a word. Limbs outside x are zero. */
SIMD void OWN(cut_limbs)(mp_limb_t *out, const multiple *x, long from, long to)
{
    const mp_limb_t *limb = x->limb;
    for (long i = from, size = x->size; i < to; i += WIDTH, out += WIDTH) {
        lanes y = SPREAD(0);
        if (0 <= i && i + WIDTH <= size) {
            y = *(lanes *)(limb + i);
        } else if (-WIDTH < i && i < size) {
            y = OWN(some_at)(limb, i, size);
        }
        lanes high = OWN(upper_halves)(y);
        *(lanes *)out = ((y - SCALED(high, HALF)) & UINT32_MAX) | high << 32;
    }
}

/* Karatsuba's three products, summed: of the lower halves, of the upper halves, and of the sums of both. */
typedef struct {
    lanes low, high, both;
} products;

SIMD void OWN(add_products)(products *sum, const mp_limb_t *halves, const products *weight)
{
    lanes low = *(lanes *)halves, high = low >> 32;
    sum->low += TIMES(low, weight->low);
    sum->high += TIMES(high, weight->high);
    sum->both += TIMES(low + high, weight->both);
}

/* With the load in bounds, the coefficients of HALF's powers are below 3.4, 7.4 and 4.1 BASE in size. The
   middle one is shortened with 2^32 = 4 HALF + a rest, and biased to be positive. */
SIMD void OWN(keep_products)(chunk *c, long i, products sum)
{
    const uint64_t bias = 600000000;
    lanes middle = sum.both - sum.low - sum.high, top = middle >> 32;
    *(lanes *)(c->low + i) = sum.low;
    *(lanes *)(c->middle + i) =
        TIMES(top, SPREAD((1L << 32) - 4 * HALF)) + (middle & UINT32_MAX) + bias * HALF;
    *(lanes *)(c->up + i + 1) = sum.high + TIMES(top, SPREAD(4)) - bias;
}

/* Write the limbs, but for a rare carry of one either way. Returns whether there is such. */
SIMD int OWN(settle_chunk)(mp_limb_t *x, chunk *c, long length)
{
    const uint64_t inverse = ((uint128)1 << 90) / BASE + 1, bias = 9;
    for (long i = 0; i < length; i += WIDTH) {
        lanes middle = *(lanes *)(c->middle + i), high = OWN(upper_halves)(middle);
        *(lanes *)(c->low + i) += TIMES(middle - SCALED(high, HALF), SPREAD(HALF)) + bias * BASE;
        *(lanes *)(c->up + i + 1) += high;
    }
    for (long i = 0; i < length; i += WIDTH) {
        lanes t = *(lanes *)(c->low + i) + *(lanes *)(c->up + i), q = SCALED((t >> 32) + 1, inverse) >> 58;
        *(lanes *)(c->low + i) = t - SCALED(q, BASE) - (SCALED(q, BASE >> 32) << 32);
        *(lanes *)(c->carry + i + 1) = q - bias;
    }
    lanes outside = SPREAD(0);
    for (long i = 0; i < length; i += WIDTH) {
        lanes limb = *(lanes *)(x + i) = *(lanes *)(c->low + i) + *(lanes *)(c->carry + i);
        outside |= limb | (BASE - 1 - limb);
    }
    *c->up = c->up[length];
    *c->carry = c->carry[length];
    return OWN(any_negative)(outside);
}

/* Cut what so many limbs of the sum need, and point to each multiple's halves. Those of one number with
   consecutive shifts are shared. */
SIMD void OWN(cut_multiples)(const mp_limb_t **y, mp_limb_t *room, const multiple *m, int count, long from,
                             long length)
{
    for (int t = 0, end = 1; t < count; end++) {
        if (end == count || m[end].limb != m[t].limb || m[end].shift != m[end - 1].shift + 1) {
            int more = end - 1 - t;
            OWN(cut_limbs)(room, m + t, from - m[t].shift - more, from - m[t].shift + length);
            for (; t < end; t++) {
                y[t] = room + (end - 1 - t);
            }
            room += length + more + WIDTH - 1;
        }
    }
}

SIMD void OWN(decimal_sum_simd)(mp_limb_t *x, long size, const multiple *m, int count)
{
    mp_limb_t halves[GROUP * (CHUNK + WIDTH)];
    const mp_limb_t *y[GROUP];
    products weight[GROUP];
    for (int t = 0; t < count; t++) {
        int64_t high = upper_half(m[t].weight), low = m[t].weight - high * HALF;
        weight[t] = (products){SPREAD(low), SPREAD(high), SPREAD(low + high)};
    }
    chunk c;
    *c.up = *c.carry = 0;
    long unsettled = size;
    for (long from = 0; from < size; from += CHUNK) {
        long length = smaller(CHUNK, (size - from + 2 * WIDTH - 1) & -2 * WIDTH);
        OWN(cut_multiples)(y, halves, m, count, from, length);
        for (long i = 0; i < length; i += 2 * WIDTH) {
            products first = {0}, second = {0};
            for (int t = 0; t < count; t++) {
                OWN(add_products)(&first, y[t] + i, weight + t);
                OWN(add_products)(&second, y[t] + i + WIDTH, weight + t);
            }
            OWN(keep_products)(&c, i, first);
            OWN(keep_products)(&c, i + WIDTH, second);
        }
        if (OWN(settle_chunk)(x + from, &c, length)) {
            unsettled = smaller(unsettled, from);
        }
    }
    for (int64_t carry = 0; unsettled < size; unsettled++) {
        int64_t limb = x[unsettled] + carry;
        carry = (limb >= BASE) - (limb < 0);
        x[unsettled] = limb - carry * BASE;
    }
}

#undef lanes
#undef products
#undef SPREAD
#undef SIMD
#undef TIMES
#undef SCALED
#undef WIDTH
