"""From overrides and YAML files to a list of validated jobs."""
