"""The distribution of most entropy that has several measured means."""
