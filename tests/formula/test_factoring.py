from hypothesis import given
from hypothesis import strategies as st

from propp.poly.factoring import common_divisor
from propp.poly.ratfun import K, N

products = st.lists(st.sampled_from([K + 1, 2 * K + N, 6 * N - 4, K * N + 3, -(K**0)]), max_size=4)


@given(products, products)
def test_the_common_divisor_of_a_long_and_a_short_polynomial(left, right):
    long, short = (K + 3 * N + 1) ** 32, K + 1
    for factor in left:
        long *= factor
    for factor in right:
        short *= factor
    assert common_divisor(long, short) == common_divisor(short, long) == long.gcd(short)
