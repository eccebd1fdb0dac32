/* These functions keep long integers in base 10^18, so that they print in linear time. The other operand
   of each operation is a short binary integer.

   Such a number lives in an mpz, so GMP can copy it, negate it and compare it with 0 and 1, but no more.
   Where the other operand is too long for schoolbook arithmetic, the work is done in binary. */
#ifndef PROPP_RADIX1E18_H
#define PROPP_RADIX1E18_H

#include <string.h>

#include "unroll/simd/decimal_simd.h"

#define SHORT_LIMBS 128                                 /* the longest operand, in binary limbs, */
#define SHORT_DECIMAL_LIMBS (SHORT_LIMBS * 64 / 59 + 1) /* and in ours */

/* Enough limbs for a binary z: a limb holds more than 59.79 bits. */
static inline long decimal_limbs(mpz_srcptr z)
{
    return bits(z) * 100 / 5979 + 1;
}

/* Write |x| and perhaps one character more, and return the end of |x|. */
static inline char *decimal_print(char *text, mpz_srcptr x)
{
    char first[BASE_DIGITS + 1];
    int zeros = 0;
    const mp_limb_t *limb = x->_mp_d;
    print_limb(first, is_zero(x) ? 0 : limb[limbs(x) - 1]);
    while (zeros < BASE_DIGITS - 1 && first[zeros] == '0') {
        zeros++;
    }
    memcpy(text, first + zeros, BASE_DIGITS - zeros);
    text += BASE_DIGITS - zeros;
    for (long i = limbs(x) - 2; i >= 0; i--, text += BASE_DIGITS) {
        print_limb(text, limb[i]);
    }
    return text;
}

/* Room in a new `store` for the text of so many limbs. */
static inline char *text_room(mpz_ptr store, long size)
{
    mp.init(store);
    return (char *)mp.limbs_write(store, size * BASE_DIGITS / 8 + 4);
}

/* x = the binary z, by way of its text. They may be the same. */
static inline void to_decimal(mpz_ptr x, mpz_srcptr z)
{
    mpz_t store;
    long size = decimal_limbs(z), sign = mpz_sgn(z);
    const char *digits = mp.get_str(text_room(store, size), 10, z) + (sign < 0);
    mp_limb_t *limb = memset(mp.limbs_write(x, size), 0, size * sizeof *limb);
    for (long left = strlen(digits); left--; digits++) {
        limb[left / BASE_DIGITS] = limb[left / BASE_DIGITS] * 10 + (*digits - '0');
    }
    mp.limbs_finish(x, sign * size);
    mp.clear(store);
}

/* The way back. */
static inline void to_binary(mpz_ptr z, mpz_srcptr x)
{
    mpz_t store;
    int sign = mpz_sgn(x);
    char *text = text_room(store, limbs(x));
    *decimal_print(text, x) = 0;
    mp.set_str(z, text, 10);
    z->_mp_size *= sign;
    mp.clear(store);
}

/* The limbs of |z|, which is short and binary. Returns their number. */
static inline int short_to_decimal(mp_limb_t place[SHORT_DECIMAL_LIMBS], mpz_srcptr z)
{
    const reciprocal base = reciprocal_of(BASE);
    mp_limb_t left[SHORT_LIMBS];
    const mp_limb_t *limb = z->_mp_d;
    int count = 0, size = limbs(z);
    while (size > 1 || (size && *limb >= BASE)) {
        uint64_t rest = 0;
        for (int i = size - 1; i >= 0; i--) {
            left[i] = divide_shifted(((uint128)rest << 64) + ((uint128)limb[i] << base.shift), base, &rest);
        }
        place[count++] = rest >> base.shift;
        limb = left;
        size -= !left[size - 1];
    }
    if (size) {
        place[count++] = *limb;
    }
    return count;
}

/* decimal_combine, for long weights. */
static void combine_in_binary(mpz_ptr out, mpz_srcptr entry, const int *slot, mpz_srcptr weight, int terms)
{
    mpz_t term;
    mp.init(term);
    mp.set_ui(out, 0);
    for (int t = 0; t < terms; t++) {
        to_binary(term, entry + slot[t]);
        mp.addmul(out, term, weight + t);
    }
    to_decimal(out, out);
    mp.clear(term);
}

/* out = sum(weight[t] * entry[slot[t]]), and `out` is none of those. It is summed in ten's complement, with
   the sign that the sum had last time, which it mostly keeps. */
static void decimal_combine(mpz_ptr out, mpz_srcptr entry, const int *slot, mpz_srcptr weight, int terms)
{
    long size = 1;
    for (int t = 0; t < terms; t++) {
        if (limbs(weight + t) > SHORT_LIMBS) {
            combine_in_binary(out, entry, slot, weight, terms);
            return;
        }
        size = larger(size, limbs(entry + slot[t]) + decimal_limbs(weight + t) + 1);
    }
    int negative = terms == 1 ? mpz_sgn(entry + *slot) != mpz_sgn(weight) : mpz_sgn(out) < 0, count = 0;
    mp_limb_t *sum = mp.limbs_write(out, size + SIMD_ROOM), total = 0, place[SHORT_DECIMAL_LIMBS];
    multiple group[GROUP];
    for (int t = 0; t < terms; t++) {
        mpz_srcptr x = entry + slot[t];
        int sign = (negative ? -1 : 1) * mpz_sgn(x) * mpz_sgn(weight + t);
        int length = sign ? short_to_decimal(place, weight + t) : 0;
        for (int64_t j = 0, carry = 0; j < length; j++) { /* places of either sign are smaller */
            int64_t digit = place[j] + carry;
            carry = digit > BASE / 2 && j + 1 < length;
            digit -= carry * BASE;
            if (count == GROUP || total + load_of(digit) > MOST_LOAD) {
                decimal_limbs_sum(sum, size, group, count);
                group[0] = (multiple){sum, size, 0, 1};
                total = count = 1;
            }
            group[count++] = (multiple){x->_mp_d, limbs(x), j, sign * digit};
            total += load_of(digit);
        }
    }
    decimal_limbs_sum(sum, size, group, count);
    if (sum[size - 1] >= BASE / 2) {
        decimal_limbs_negate(sum, size);
        negative = !negative;
    }
    mp.limbs_finish(out, negative ? -size : size);
}

/* x += z, for a binary z whose sign is not against that of x. `spare` is room. */
static inline void decimal_add(mpz_ptr x, mpz_srcptr z, mpz_ptr spare)
{
    if (limbs(z) > SHORT_LIMBS) {
        to_decimal(spare, z);
    } else {
        mp_limb_t *place = mp.limbs_write(spare, SHORT_DECIMAL_LIMBS);
        mp.limbs_finish(spare, short_to_decimal(place, z));
    }
    long length = limbs(spare), held = limbs(x), size = larger(held, length) + 1;
    mp_limb_t *limb = mp.limbs_modify(x, size), carry = 0;
    memset(limb + held, 0, (size - held) * sizeof *limb);
    for (long i = 0; i < length || carry; i++) {
        limb[i] += (i < length ? spare->_mp_d[i] : 0) + carry;
        carry = limb[i] >= BASE;
        limb[i] -= carry * BASE;
    }
    mp.limbs_finish(x, mpz_sgn(x) + mpz_sgn(z) < 0 ? -size : size);
}

/* Constant bounds keep a short remainder in registers. */
#define DIVIDE_MULTI(n) decimal_limbs_divide_multi(q, x, size, r, top, minus, n, shift, ratio)

/* q = x / d on bare limbs, for a short d that is more than a word. `rest` is the remainder, in binary. */
static void divide_by_short(mp_limb_t *q, const mp_limb_t *x, long size, mpz_srcptr d, mpz_ptr rest)
{
    mp_limb_t top[SHORT_LIMBS + 1], minus[SHORT_LIMBS + 1], r[SHORT_LIMBS + 1];
    int n = larger(bits(d) / 64 + 1, 2), shift = 64 * n - 1 - bits(d);
    mp.mul_2exp(rest, d, shift);
    memcpy(top, rest->_mp_d, n * sizeof *top);
    memset(r, 0, n * sizeof *r);
    mp.neg_n(minus, top, n);
    uint64_t ratio = ((uint128)BASE << 66) / (top[n - 1] + 1);
    int over = n == 2   ? DIVIDE_MULTI(2)
               : n == 3 ? DIVIDE_MULTI(3)
               : n == 4 ? DIVIDE_MULTI(4)
                        : DIVIDE_MULTI(n);
    memcpy(mp.limbs_write(rest, n), r, n * sizeof *r);
    mp.limbs_finish(rest, n);
    mp.tdiv_q_2exp(rest, rest, shift);
    if (over) {
        mp.sub(rest, rest, d);
    }
}

/* x = quotient * d + rest, for d > 0. `rest` is binary, with the sign of x. The quotient may be x. */
static void decimal_divide(mpz_ptr quotient, mpz_ptr rest, mpz_srcptr x, mpz_srcptr d)
{
    long size = limbs(x), sign = mpz_sgn(x);
    if (limbs(d) > SHORT_LIMBS || !size) {
        to_binary(quotient, x);
        mp.tdiv_qr(quotient, rest, quotient, d);
        to_decimal(quotient, quotient);
        return;
    }
    mp_limb_t *q = quotient == x ? quotient->_mp_d : mp.limbs_write(quotient, size);
    if (is_word(d)) {
        mp.set_ui(rest, decimal_limbs_divide(q, x->_mp_d, size, low_limb(d)));
    } else {
        divide_by_short(q, x->_mp_d, size, d, rest);
    }
    mp.limbs_finish(quotient, sign * size);
    rest->_mp_size *= sign;
}

#endif
