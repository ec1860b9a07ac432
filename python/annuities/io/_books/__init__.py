"""Read and write files of policies, a chunk at a time."""
