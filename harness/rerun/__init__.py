"""Making the runs of an output folder again, and comparing them with the folder's."""
