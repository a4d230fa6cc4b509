"""Maximum k-coverage."""
