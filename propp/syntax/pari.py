"""These PARI/GP expressions mend what that system gets wrong by itself. None of them assigns anything."""

import re

# PARI's hypergeom fails at z = 1 for some complex parameters, and loses digits near it. So the series is
# summed here, with more bits until they outlast the cancellation. Where it is slow, the terms from k on are
# multiples of z^x x^s exp(c(1/x)), by Stirling's series. Van Wijngaarden's rule makes their sum alternate;
# at z = 1, the Euler-Maclaurin formula sums each power of x.
# The argument is a function, so that the parameters are worked out at the raised precision.
_HYPER = """(f -> my(goal = getlocalbitprec(), extra = 32, total, top);
  until(exponent(top) - exponent(total) < extra - 24 || extra > 4*exponent(top) + 512,
    extra *= 2; localbitprec(goal + extra);
    my([u, w, z] = f(), bits = goal + extra, t = 1., r = 1, k = 0, far, slow);
    w = concat(w, 1); z = bitprecision(1.*z, bits); total = 0.; top = 1;
    far = bits + 8*vecmax(abs(concat(u, w))); slow = #u == #w && abs(z) > 3/4;
    while(t && (k < far || (!slow && (abs(r) > 7/8 || abs(t) > top/2^bits))),
      total += t; top = max(top, abs(t));
      r = z*real(prod(j = 1, #u, k + u[j], 1.)/prod(j = 1, #w, k + w[j], 1.)); t *= r; k++);
    if(t && slow,
      my(s = real(vecsum(u) - vecsum(w)), l = log(abs(z)), c, g);
      if(l > 0 || (l == 0 && s >= -1), error("the series does not converge"));
      c = Polrev(concat(0, vector(bits\\3, j, my(b = bernpol(j + 1));
        (-1)^j*real(vecsum(subst(b, 'x, w)) - vecsum(subst(b, 'x, u)))/(j^2 + j)*1.)));
      g = (x -> exp(if(l, (x - k)*l) + s*log(x/k) + subst(c, 'x, 1./x)));
      total += t/g(k)*if(z < 0, sumalt(m = 0, (-1)^m*g(k + m)), l,
        sumalt(m = 0, (-1)^m*suminf(j = 0, 2^j*g(k - 1 + 2^j*(m + 1)))),
        c = Vec(exp(c + O('x^(bits\\3)))); my(e);
        sum(j = 1, #c, my(h = j - 1 - s, y = h/k/2); c[j]/k^(j - 1)*(k/(h - 1) + 1/2 + sum(i = 1, bits\\4,
          e = y*bernreal(2*i); y *= (h + 2*i - 1)*(h + 2*i)/((2*i + 1)*(2*i + 2)*k^2); e))))));
  bitprecision(total, goal))"""
HYPER = re.sub(r"\s+", " ", _HYPER)

# The terms of a sum over a polynomial's roots cancel, by more bits the longer the polynomial is.
ROOT_SUM = (
    "((f, g) -> localbitprec(getlocalbitprec() + 64 + 4*(poldegree(f) + exponent(f))); "
    "real(vecsum(apply(g, polroots(f)))))((x -> {0})('x), {1})"
)


def guarded(text: str) -> str:
    """Wrap a formula with long coefficients, which may cancel, so that PARI works it out with more bits."""
    longest = max(map(len, re.findall("[0-9]+", text)), default=0)
    if longest < 8 or not re.search(r"[A-Za-z^]", text):
        return text
    return f"(() -> localbitprec(getlocalbitprec() + {64 + 8 * longest}); {text})()"


def settled(body: str, steps: str) -> str:
    """Return code that runs ``body`` with more bits until two results agree, as a recurrence needs.

    A result of 0 never agrees to any digit. It is accepted after 64 bits for each of the ``steps``.
    """
    return (
        "my(goal = getlocalbitprec(), extra = 32, last, now = oo);\n"
        "  until(extra > 64 && (exponent((now - last)*2^goal) <= exponent(now)\n"
        f"      || (extra > 64*({steps} + 16) && exponent(now) < -extra/2)),\n"
        f"  extra *= 2; localbitprec(goal + extra); last = now; now = (() -> {body})());\n"
        "  bitprecision(now, goal)"
    )
