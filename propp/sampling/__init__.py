"""This package simulates games. It shares nothing with proofs or exact values, so it can check them."""
