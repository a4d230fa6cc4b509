"""Planning a sweep, running it over cores or a cluster, and storing its runs."""
