"""Turn a table's columns and cells into typed arrays."""
