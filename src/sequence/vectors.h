/* Which of the processor's vector instructions the passes use: AVX2 for four words, AVX-512 with IFMA for eight. */
#ifndef PROPP_VECTORS_H
#define PROPP_VECTORS_H

#ifdef __x86_64__
#include <immintrin.h>
#define FOUR_WIDE __attribute__((target("avx2")))
#define EIGHT_WIDE __attribute__((target("avx512f,avx512bw,avx512vbmi,avx512ifma")))
#else
#define FOUR_WIDE
#endif

static int widest_vectors = 8; /* tests lower it */

static inline int has_vectors(int lanes)
{
#ifdef __x86_64__
    int eight = __builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512vbmi")
                && __builtin_cpu_supports("avx512bw");
    return lanes <= widest_vectors && (lanes == 8 ? eight : __builtin_cpu_supports("avx2"));
#else
    return 0;
#endif
}

#endif
