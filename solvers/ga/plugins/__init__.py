"""Users' operators as steps. docs/extending.md gives their signatures."""
