"""The back end at high order: far terms, wide windows, moduli, long series, guesses and cores."""
