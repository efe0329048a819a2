"""The results Dataset: its file, its notes and its tables."""
