"""General helpers that know nothing of railways: reading files, array types, compilation and progress."""
