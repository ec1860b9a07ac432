"""Life tables and improvement scales from files."""
