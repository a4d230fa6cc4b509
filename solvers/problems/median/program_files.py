"""The files in which a user's program can get any p-median instance, including one that has no file of its own."""

from solvers.problems.median.distances import row_slices
from solvers.problems.median.instance import MedianInstance
from solvers.problems.program_files import FileFormatter, format_number, format_weights


def format_distances(instance: MedianInstance) -> str:
    """Return a line with the numbers of clients and of sites, and then a line for each client with its distances.

    This is not a pmed graph, whose shortest paths would be other distances wherever the triangle inequality fails.
    """
    lines = [f"{instance.n_rows} {instance.n_columns}"]
    for clients in row_slices(instance.distances):
        lines += [" ".join(map(format_number, distances)) for distances in instance.distances[clients].tolist()]
    return "\n".join(lines) + "\n"


MEDIAN_FILES: dict[str, FileFormatter] = {"distances": format_distances, "weights": format_weights}
