"""The tables that any sweep gets."""
