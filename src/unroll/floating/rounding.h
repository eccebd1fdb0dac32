/* These functions round a binary ball correctly, to a double or to a decimal in the format that the
   Python module `rounding` prints. */
#ifndef PROPP_ROUNDING_H
#define PROPP_ROUNDING_H

#include <stdio.h>

#include "floating.h"

#define TEXT_ROOM 32 /* characters beside the digits: sign, point, leading zeros or exponent */

/* mantissa * 2^exponent is 10^tens, with a relative error below 2^-precision. */
typedef struct {
    int64_t tens, precision, exponent;
    mpz_t mantissa;
} power;

typedef struct {
    int64_t digits, target; /* and the bits that those digits amount to */
    mpz_t least, most;      /* 10^(digits - 1) and 10^digits */
    power powers[2];        /* the last used, by the parity of `tens` */
    mpz_t scaled, whole, scratch;
} printer;

static inline void printer_init(printer *p, int64_t digits)
{
    *p = (printer){.digits = digits};
    mp.init(p->least);
    mp.init(p->most);
    mp.init(p->scaled);
    mp.init(p->whole);
    mp.init(p->scratch);
    mp.init(p->powers[0].mantissa);
    mp.init(p->powers[1].mantissa);
    mp.ui_pow_ui(p->least, 10, digits - 1);
    mp.mul_ui(p->most, p->least, 10);
    p->target = bits(p->most);
}

static inline void printer_clear(printer *p)
{
    if (!p->digits) {
        return;
    }
    mp.clear(p->least);
    mp.clear(p->most);
    mp.clear(p->scaled);
    mp.clear(p->whole);
    mp.clear(p->scratch);
    mp.clear(p->powers[0].mantissa);
    mp.clear(p->powers[1].mantissa);
}

/* mantissa * 2^exponent is 10^tens, to a relative error below 2^-precision. The last one is kept. */
static inline const power *power_of_ten(printer *p, int64_t tens, int64_t precision)
{
    power *x = p->powers + (tens & 1);
    if (x->tens == tens && x->precision == precision) {
        return x;
    }
    /* Each squaring doubles the error so far, and each round adds a few units in the last place. */
    uint64_t k = llabs(tens);
    int length = 64 - __builtin_clzll(k | 1);
    int64_t kept = precision + length + 8;
    x->tens = tens;
    x->precision = precision;
    x->exponent = 0;
    mp.set_ui(x->mantissa, 1);
    for (int place = length - 1; place >= 0; place--) {
        mp.mul(p->scratch, x->mantissa, x->mantissa);
        int odd = k >> place & 1;
        int64_t excess = bits(p->scratch) - kept;
        if (tens >= 0) {
            excess = larger(excess, 0); /* small powers stay short and exact */
        }
        shift_by(x->mantissa, p->scratch, -excess);
        x->exponent = 2 * x->exponent + excess;
        if (odd && tens > 0) {
            mp.mul_ui(x->mantissa, x->mantissa, 5);
        } else if (odd) {
            mp.tdiv_q_ui(x->mantissa, x->mantissa, 5);
        }
    }
    x->exponent += tens;
    return x;
}

/* Round the ball |m| 2^e +- 2^error to p->whole * 10^(*decade + 1 - digits), working with `precision`
   bits. Returns whether every point of the ball rounds to that. */
static inline int round_with(printer *p, mpz_srcptr m, int64_t e, int64_t error, int64_t precision,
                             int64_t *decade)
{
    /* Start at the ball's decade or just below it, and go up while there are too many digits. */
    double estimate = (log2(fabs(leading_fraction(m))) + (double)(bits(m) + e)) * 0.30102999566398120;
    *decade = (int64_t)floor(estimate - 1e-12 - fabs(estimate) * 1e-15);
    for (int raised = 0;;) {
        const power *ten = power_of_ten(p, p->digits - 1 - *decade, precision);
        int64_t cut = bits(m) - precision;
        shift_by(p->scratch, m, -cut);
        mp.abs(p->scratch, p->scratch);
        mp.mul(p->scaled, p->scratch, ten->mantissa);

        /* `scaled` has `point` bits after the point, and an error below 2^noise. */
        int64_t point = -(e + cut + ten->exponent);
        int64_t noise =
            1 + larger(error - e - cut + bits(ten->mantissa) + 1, bits(p->scaled) - precision + 3);
        if (noise >= point - 1) {
            return 0;
        }
        mp.set_ui(p->scratch, 0);
        mp.setbit(p->scratch, point - 1);
        mp.add(p->scaled, p->scaled, p->scratch);
        mp.tdiv_q_2exp(p->whole, p->scaled, point);

        int overflow = mp.cmp(p->whole, p->most);
        if (overflow > 0) {
            ++*decade;
            raised = 1;
            continue;
        }
        /* The ball may reach into the decade below, where rounding is finer. */
        if (!raised && mp.cmp(p->whole, p->least) <= 0) {
            --*decade;
            continue;
        }
        if (mp.scan1(p->scaled, noise) >= (uint64_t)point) {
            return 0;
        }
        if (overflow == 0) {
            mp.set(p->whole, p->least);
            ++*decade;
            return 1;
        }
        return mp.scan0(p->scaled, noise) < (uint64_t)point;
    }
}

/* Write the digits in `whole`, the first of which has the weight 10^decade. Returns the length. */
static inline long spell(const printer *p, char *text, int negative, int64_t decade)
{
    char *at = text;
    if (negative) {
        *at++ = '-';
    }
    if (decade >= -5 && decade < 0) {
        memcpy(at, "0.0000", 6);
        at += 1 - decade;
        mp.get_str(at, 10, p->whole);
        return at + p->digits - text;
    }
    int positional = decade >= 0 && decade < p->digits;
    int64_t before = positional ? decade + 1 : 1;
    mp.get_str(at + 1, 10, p->whole);
    memmove(at, at + 1, before);
    at[before] = '.';
    at += p->digits + (before < p->digits);
    if (!positional) {
        at += sprintf(at, "e%+ld", (long)decade);
    }
    return at - text;
}

/* Write the decimal of m 2^e +- 2^error, in at most digits + TEXT_ROOM characters. Returns its length,
   or 0 if the ball does not decide it. */
static inline long print_ball(printer *p, char *text, mpz_srcptr m, int64_t e, int64_t error)
{
    int64_t accuracy = bits(m) + e - 1 - error, quick = p->target + 64, decade;
    if (is_zero(m) || accuracy <= 0) {
        return 0;
    }
    if (round_with(p, m, e, error, quick, &decade)
        || (accuracy > quick && round_with(p, m, e, error, accuracy + 8, &decade))) {
        return spell(p, text, mpz_sgn(m) < 0, decade);
    }
    return 0;
}

/* The double to which every point of m 2^e +- 2^error rounds, or NaN if there is none. */
static inline double nearest_double(printer *p, mpz_srcptr m, int64_t e, int64_t error)
{
    int64_t top = bits(m) + e;
    if (is_zero(m) || error > top - 2) {
        return NAN;
    }
    /* Now the sign is known, and the size lies between 2^(top - 2) and 2^(top + 1). */
    if (top > 1025 || top < -1076) {
        return mpz_sgn(m) * (top > 0 ? HUGE_VAL : 0.0);
    }
    /* In units of 2^noise the truth is within (-1/2, 3/2) of `scaled`, and a last place is 2^point. The
       radius is so small that the ball meets no tie of the binade below. */
    int64_t last = larger(top - 53, -1074), noise = larger(error, e) + 1, point = last - noise;
    if (point < 3) {
        return NAN;
    }
    shift_by(p->scaled, m, e - noise);
    mp.abs(p->scaled, p->scaled);
    mp.set_ui(p->scratch, 0);
    mp.setbit(p->scratch, point - 1);
    mp.add(p->scaled, p->scaled, p->scratch);
    if (mp.scan0(p->scaled, 0) >= (uint64_t)point || mp.scan1(p->scaled, 0) >= (uint64_t)point) {
        return NAN;
    }
    mp.tdiv_q_2exp(p->whole, p->scaled, point);
    return mpz_sgn(m) * ldexp(is_zero(p->whole) ? 0.0 : (double)low_limb(p->whole), (int)last);
}

#endif
