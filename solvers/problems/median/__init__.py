"""The p-median problem."""
