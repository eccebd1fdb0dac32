/* This header keeps a reduced basis of the polynomial vectors that meet some conditions modulo a prime below
   2^31, and imposes one more condition at each step (Beckermann and Labahn). A vector's residuals say by how
   much it misses each condition. Of the vectors that miss the next one, that of least degree is the pivot: it
   corrects the others, and is then multiplied by x - point. */
#ifndef PROPP_BASIS_H
#define PROPP_BASIS_H

#include <stdint.h>
#include <string.h>

#include "unroll/simd/cpu_features.h"

typedef struct {
    uint32_t prime;
    size_t size, conditions;
    uint32_t bound;         /* a vector of a higher degree is dropped */
    uint32_t *degrees;      /* one for each vector */
    uint32_t *residuals;    /* `conditions` for each vector */
    uint32_t *coefficients; /* (bound + 1) * size for each vector, by degree and then by entry; or NULL */
    uint32_t *points;       /* one for each condition, or NULL if those are the coefficients of a series */
    uint32_t *quotients;    /* Shoup's quotient of each point */
} Basis;

static inline uint32_t shoup_quotient(uint32_t factor, uint32_t prime)
{
    return (uint32_t)(((uint64_t)factor << 32) / prime);
}

/* Reduce a number below twice the prime. */
static inline uint32_t reduced(uint32_t x, uint32_t prime)
{
    return x - prime < x ? x - prime : x;
}

static inline uint32_t shoup_product(uint32_t x, uint32_t factor, uint32_t quotient, uint32_t prime)
{
    return reduced(x * factor - (uint32_t)((uint64_t)x * quotient >> 32) * prime, prime);
}

static uint32_t inverse(uint64_t x, uint32_t prime)
{
    uint64_t result = 1;
    for (uint32_t exponent = prime - 2; exponent; exponent >>= 1, x = x * x % prime)
        if (exponent & 1)
            result = result * x % prime;
    return (uint32_t)result;
}

#ifdef __x86_64__
/* Do as add_multiple does, eight residues at a time, and return how many were done. */
TARGET_AVX2 static size_t add_multiple_avx2(uint32_t *to, const uint32_t *from, size_t count, uint32_t factor,
                                            uint32_t quotient, uint32_t prime)
{
    __m256i f = _mm256_set1_epi32(factor), q = _mm256_set1_epi32(quotient), p = _mm256_set1_epi32(prime);
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        __m256i x = _mm256_loadu_si256((const __m256i *)(from + i));
        __m256i even = _mm256_srli_epi64(_mm256_mul_epu32(x, q), 32);
        __m256i high = _mm256_blend_epi32(even, _mm256_mul_epu32(_mm256_srli_epi64(x, 32), q), 0xaa);
        __m256i y = _mm256_sub_epi32(_mm256_mullo_epi32(x, f), _mm256_mullo_epi32(high, p));
        y = _mm256_min_epu32(y, _mm256_sub_epi32(y, p));
        y = _mm256_add_epi32(y, _mm256_loadu_si256((const __m256i *)(to + i)));
        _mm256_storeu_si256((__m256i *)(to + i), _mm256_min_epu32(y, _mm256_sub_epi32(y, p)));
    }
    return i;
}
#endif

static void add_multiple(uint32_t *to, const uint32_t *from, size_t count, uint32_t factor, uint32_t prime)
{
    uint32_t quotient = shoup_quotient(factor, prime);
    size_t i = 0;
#ifdef __x86_64__
    if (has_simd(4))
        i = add_multiple_avx2(to, from, count, factor, quotient, prime);
#endif
    for (; i < count; i++)
        to[i] = reduced(to[i] + shoup_product(from[i], factor, quotient, prime), prime);
}

static inline uint32_t *coefficients_of(const Basis *basis, size_t vector)
{
    return basis->coefficients + vector * (basis->bound + 1) * basis->size;
}

/* Multiply a vector by x - point, or by x for a series, so that it meets this condition. */
static void raise_degree(Basis *basis, size_t vector, size_t condition)
{
    uint32_t prime = basis->prime, *row = basis->residuals + vector * basis->conditions;
    size_t count = basis->conditions, size = basis->size;
    if (++basis->degrees[vector] > basis->bound)
        return;
    if (!basis->points) {
        memmove(row + condition + 1, row + condition, (count - condition - 1) * sizeof *row);
        return;
    }
    const uint32_t *points = basis->points, *quotients = basis->quotients;
    uint32_t minus = reduced(prime - points[condition], prime), quotient = shoup_quotient(minus, prime);
    for (size_t i = condition + 1; i < count; i++) {
        uint32_t raised = shoup_product(row[i], points[i], quotients[i], prime);
        row[i] = reduced(raised + shoup_product(row[i], minus, quotient, prime), prime);
    }
    if (basis->coefficients) {
        uint32_t *c = coefficients_of(basis, vector);
        for (size_t i = (basis->degrees[vector] + 1) * size; i--;)
            c[i] = reduced((i < size ? 0 : c[i - size]) + shoup_product(c[i], minus, quotient, prime), prime);
    }
}

/* Impose the next condition. Return the degree that the pivot had, or bound + 1 if there was none. */
static uint32_t impose(Basis *basis, size_t condition)
{
    size_t count = basis->conditions, pivot = 0;
    uint32_t prime = basis->prime, least = basis->bound + 1, *column = basis->residuals + condition;
    for (size_t i = 0; i < basis->size; i++)
        if (basis->degrees[i] < least && column[i * count])
            least = basis->degrees[pivot = i];
    if (least > basis->bound)
        return least;
    uint64_t scale = prime - inverse(column[pivot * count], prime);
    for (size_t i = 0; i < basis->size; i++) {
        if (i == pivot || basis->degrees[i] > basis->bound || !column[i * count])
            continue;
        uint32_t factor = (uint32_t)(scale * column[i * count] % prime);
        add_multiple(column + i * count + 1, column + pivot * count + 1, count - condition - 1, factor, prime);
        if (basis->coefficients)
            add_multiple(coefficients_of(basis, i), coefficients_of(basis, pivot), (least + 1) * basis->size,
                         factor, prime);
    }
    raise_degree(basis, pivot, condition);
    return least;
}

#endif
