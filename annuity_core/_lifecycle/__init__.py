"""A household's best consumption: the exact plan and the dynamic programme."""
