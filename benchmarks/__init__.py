"""The asv suite, and ratios to baselines."""
