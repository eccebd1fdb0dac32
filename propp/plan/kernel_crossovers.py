"""Sizes at which one way to unroll a recurrence overtakes another. Both ways give the same terms.

Each is a size or a count of work, and never a time. Those of inner loops are compared where they apply, and
the others enter the counts that the planner compares.
"""

from propp.plan.work import CALL

# Exact terms.

STEP_WORDS = 40
"""Each pass of a compiled step costs as much as if the terms had this many more words."""
WIDE_STEP = 5
"""From this order on, a step is mostly the sum over its window, and little else."""
VECTOR_GAIN = 6
"""A window that is summed at once, with no division, takes this many times less work than in passes."""
JUMP_SETUP = 60 * CALL
"""A jump does this much work however short it is."""
SHORT_JUMP = 64
"""So few steps are always taken singly."""
SHORT_TABLE = 256
"""So few steps are taken with no estimate of their size, since the kernel watches it as it goes."""
SHORT_PROGRESSION = 1000
"""An arithmetic progression with no more members is multiplied out, and not sieved."""
SIEVE_WORK = 1
"""A sieve does this much work for each number that it passes."""
PRIME_WORK = 20
"""Counting one prime in one arithmetic progression does this much work."""
WALK_BITS = 1000
"""A jump takes single steps while its terms are shorter than this times the squared width of its matrix."""
BLOCK_SHARE = 6
"""A block of steps is this many times as long as the terms, before it is cancelled."""
FRESH_START = 1000
"""Passing over this many rows that were not asked for costs about as much as a jump."""
SHORT_RATIO_BITS = 256
"""A solution is scaled from a proportional one if the ratio is this short. A longer one needs long gcds."""
CHECKED_BY_FORMULA = 32
"""So few terms are checked against a recurrence's formula, since packing it would take longer."""
FACTOR_SETUP = 1000 * CALL
"""A search for right factors does this much work before it is first charged."""

# Rounded terms.

BACKWARD_BITS = 1500
"""A backward run with its anchors costs as much as a forward run with this many guard bits."""
RESTART_BITS = 4096
"""Restarts from anchors begin with this many guard bits. With fewer, runs are too short to repay them."""
RESTART_STEPS = 4000
"""A run that goes this far repays its anchors."""
HOPELESS_BITS = 10**4
"""A run that this many guard bits take no further has probably met a window of zeros."""
UNDECIDED_ROWS = 20
"""After this many rows that no ball could round, all the others are made exactly."""
EXACT_ROUNDING = 100 * CALL
"""Rounding one exact term does this much work beside its long arithmetic."""
EIGENBASIS_ORDER = 40
"""Above this order, a basis of eigenvectors for the error bound takes longer than the bits that it saves."""

# Exact variances.

SYSTEM_ROWS = 48
"""Fewer rows in each residue class do not repay setting up the system of products."""
SYSTEM_GAP = 40
"""With more steps between two rows, not even the smallest system of products pays."""
GCD_PASSES = 500
"""One coefficient of a variance in rational arithmetic costs this many passes over a term."""
ENTRY_PASSES = 6
"""Cancelling and scaling an entry of a system takes this many passes, and one for each word of a weight."""
DECIMAL_PASSES = 600
"""A system runs in a decimal radix up to this many passes for each number that it prints."""
STAGED_ORDER = 5
"""From this order on, a square is made in two stages, whose shorter weights repay the second division."""

# The text of stored rows.

READING_A_RECURRENCE = 50_000 * CALL
"""This is the work of reading a store's recurrence and of starting its kernels."""
DERIVING_A_RECURRENCE = 3_000_000 * CALL
"""A store without a recurrence has one derived only if its rows take more work than this to convert."""
