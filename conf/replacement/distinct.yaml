name: distinct
