"""Terms modulo m: single steps, jumps, and the p-adic digits that a divisor takes away."""
