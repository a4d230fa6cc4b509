"""Working out what a file is, before anything is parsed. Where two readings are likely, these modules refuse."""
