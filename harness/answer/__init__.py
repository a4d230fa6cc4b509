"""One problem of the user's: the question, its answer and its page."""
