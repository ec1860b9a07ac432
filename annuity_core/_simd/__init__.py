"""Vector arithmetic, and the instruction sets that run it."""
