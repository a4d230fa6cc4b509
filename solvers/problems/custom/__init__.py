"""A problem whose objective the user wrote."""
