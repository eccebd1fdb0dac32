"""The rules of the games, and the front door to exact values and simulation."""
