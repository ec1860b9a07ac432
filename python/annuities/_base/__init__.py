"""What every subject rests on: immutable values, checks, broadcasting, workers and progress."""
