"""The fixed budgets of searches, and the sizes beyond which a method for a mean or a table declines."""

PATIENCE = 2 * 10**9
"""The work that an exact form, or a proof for a store, may take unless it was asked for."""
QUICK_FORM = PATIENCE // 20
"""A value whose exact form takes no more than this is not deferred."""
SHORTEST_SEARCH = PATIENCE // 100
"""No closed form or recurrence is found with less, so a search is not begun on a smaller budget."""
EXACT_TABLE = PATIENCE // 4
"""The least budget of the recurrence for exact rows. Rows that are asked for one at a time then share it."""

SMALL_LEAD = 200
"""Up to this lead, one mean is reduced sooner than any recurrence in the lead is found."""
LEADS_PER_DEGREE = 30
"""A polynomial's mean is interpolated if the lead is so many times the number of leads that this takes."""
STEEP_LEAD, DISTANT_LEAD = 4, 100
"""A lead with a greater slope, or a greater offset, makes the recurrence in its own index slow to find."""

DEFAULT_BUDGET = 10**10
"""The steps that a sweep of the lattice may spend on the digits of one mean."""
MAX_LAW_BYTES = 10**9
