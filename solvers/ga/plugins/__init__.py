"""Users' operators as steps. docs/plugins.md gives their signatures."""
