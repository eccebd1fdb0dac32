/* This header finds out which SIMD instructions the kernels may use: AVX2 for four words at a time, and
   AVX-512 with IFMA for eight. */
#ifndef PROPP_CPU_FEATURES_H
#define PROPP_CPU_FEATURES_H

#ifdef __x86_64__
#include <immintrin.h>
#define TARGET_AVX2 __attribute__((target("avx2")))
#define TARGET_IFMA __attribute__((target("avx512f,avx512bw,avx512vbmi,avx512ifma")))
#else
#define TARGET_AVX2
#endif

static int simd_limit = 8; /* tests lower it */

static inline int has_simd(int lanes)
{
#ifdef __x86_64__
    int eight = __builtin_cpu_supports("avx512ifma") && __builtin_cpu_supports("avx512vbmi")
                && __builtin_cpu_supports("avx512bw");
    return lanes <= simd_limit && (lanes == 8 ? eight : __builtin_cpu_supports("avx2"));
#else
    return 0;
#endif
}

#endif
