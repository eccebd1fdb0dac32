/* The table `mp` holds the functions of the GMP that gmpy2 has loaded: mp.mul is mpz_mul. Nothing is
   linked. */
#ifndef PROPP_BINDING_H
#define PROPP_BINDING_H

#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>

#include "gmp.h"

_Static_assert(GMP_NUMB_BITS == 64 && sizeof(long) == 8, "the kernels need 64-bit limbs and longs");

#define MP_FUNCTIONS(F)                                                                                      \
    F(abs)                                                                                                   \
    F(add)                                                                                                   \
    F(addmul)                                                                                                \
    F(clear)                                                                                                 \
    F(cmp)                                                                                                   \
    F(divexact)                                                                                              \
    F(divexact_ui)                                                                                           \
    F(gcd)                                                                                                   \
    F(gcd_ui) F(get_str) F(init) F(invert) F(lcm) F(mul) F(mul_2exp) F(mul_si) F(mul_ui) F(pow_ui)           \
        F(primorial_ui) F(remove) F(scan0) F(scan1) F(set) F(set_si) F(set_ui) F(setbit) F(sub) F(tdiv_q)    \
            F(tdiv_q_2exp) F(tdiv_q_ui) F(tdiv_qr) F(tdiv_ui) F(ui_pow_ui) F(roinit_n) F(set_str)            \
                F(limbs_modify) F(limbs_write) F(limbs_finish) F(import) F(export)

#define MP_MEMBER(name) __typeof__(&__gmpz_##name) name;
static struct {
    MP_FUNCTIONS(MP_MEMBER)
    __typeof__(&__gmpn_addmul_1) addmul_1, submul_1; /* on bare limbs */
    __typeof__(&__gmpn_neg) neg_n;
    __typeof__(&__gmpn_mul_n) mul_n;
} mp;

/* Fill the table from the loaded module at `path`. Returns NULL, or what could not be found. */
static inline const char *mp_bind(const char *path)
{
    void *module = dlopen(path, RTLD_NOW);
    if (!module) {
        return path;
    }
#define MP_FIND(name)                                                                                        \
    mp.name = (__typeof__(mp.name))dlsym(module, "__gmpz_" #name);                                           \
    if (!mp.name)                                                                                            \
        return "mpz_" #name;
    MP_FUNCTIONS(MP_FIND)
    mp.addmul_1 = (__typeof__(mp.addmul_1))dlsym(module, "__gmpn_addmul_1");
    mp.submul_1 = (__typeof__(mp.submul_1))dlsym(module, "__gmpn_submul_1");
    mp.neg_n = (__typeof__(mp.neg_n))dlsym(module, "__gmpn_neg");
    mp.mul_n = (__typeof__(mp.mul_n))dlsym(module, "__gmpn_mul_n");
    return mp.addmul_1 && mp.submul_1 && mp.neg_n && mp.mul_n ? NULL : "the functions on limbs";
}

static inline long limbs(mpz_srcptr z)
{
    return abs(z->_mp_size);
}
static inline const mp_limb_t *limbs_of(mpz_srcptr z)
{
    return z->_mp_d;
}
static inline int is_zero(mpz_srcptr z)
{
    return z->_mp_size == 0;
}
static inline int is_one(mpz_srcptr z)
{
    return z->_mp_size == 1 && z->_mp_d[0] == 1;
}
static inline void negate(mpz_ptr z)
{
    z->_mp_size = -z->_mp_size;
}
static inline uint64_t low_limb(mpz_srcptr z)
{
    return is_zero(z) ? 0 : z->_mp_d[0];
}
static inline int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}
static inline int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t bits(mpz_srcptr z)
{
    return is_zero(z) ? 0 : 64 * limbs(z) - __builtin_clzll(z->_mp_d[limbs(z) - 1]);
}

/* A word is an integer below 2^62 in size, so that sums and products have room for a sign. */
#define WORD_LIMIT ((uint64_t)1 << 62)
static inline int is_word(mpz_srcptr z)
{
    return limbs(z) <= 1 && low_limb(z) < WORD_LIMIT;
}
static inline int64_t word(mpz_srcptr z)
{
    return z->_mp_size < 0 ? -low_limb(z) : low_limb(z);
}

static inline void exchange(mpz_ptr a, mpz_ptr b)
{
    __mpz_struct held = *a;
    *a = *b;
    *b = held;
}

/* quotient = a / b, for a positive b that divides a. */
static inline void divide_exactly(mpz_ptr quotient, mpz_srcptr a, mpz_srcptr b)
{
    uint64_t low = low_limb(b);
    if (limbs(b) > 1) {
        mp.divexact(quotient, a, b);
    } else if (low & (low - 1)) {
        mp.divexact_ui(quotient, a, low);
    } else if (low > 1) {
        mp.tdiv_q_2exp(quotient, a, __builtin_ctzll(low));
    } else if (quotient != a) {
        mp.set(quotient, a);
    }
}

/* An array of zeros, or NULL. */
static inline mpz_ptr integers_new(size_t count)
{
    mpz_ptr array = calloc(count + 1, sizeof *array);
    for (size_t i = 0; array && i < count; i++) {
        mp.init(array + i);
    }
    return array;
}

static inline void integers_free(mpz_ptr array, size_t count)
{
    for (size_t i = 0; array && i < count; i++) {
        mp.clear(array + i);
    }
    free(array);
}

#endif
