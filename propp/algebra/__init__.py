"""Formula text, its evaluation, and hypergeometric terms."""
