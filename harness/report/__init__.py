"""From finished runs to tables, statistics, figures and a page. It needs no store and no instances."""
