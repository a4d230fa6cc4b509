"""The public classes that `solve` returns.

Their methods import what they need on first use, so that printing an answer loads neither pandas nor Jinja.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from harness.answer.record import Answer

if TYPE_CHECKING:
    import pandas as pd


class Solution(Answer):
    """The sets that `solve` chose, what they cover, and how far from optimal they can be.

    A solution is read-only, and shows as a table in a notebook. If the instance has no weights, every element has
    weight 1, so that each weight below is a number of elements.

    Attributes
    ----------
    columns : list
        The names of the chosen sets. Kept sets come first, and the others follow in the order of how much they add.
        If the instance has no names, these are the column numbers counted from 1, not from 0.
    gains : list of float
        The weight that each set of `columns` adds to those before it.
    objective : float
        The total weight of the covered elements.
    total : float
        The total weight of all elements.
    share : float
        `objective` divided by `total`, from 0 to 1.
    uncovered : list
        The names of the elements that no chosen set covers.
    upper_bound : float
        No choice of this size that the question allows covers more weight than this.
    gap : float
        The most by which `objective` can fall short of the optimum, as a share of `upper_bound`, from 0 to 1.
    optimal : bool
        True if the solution is proven optimal. With a target, this means that no fewer sets, or no cheaper ones, reach
        it. False means only that there is no proof.
    k : int
        The limit on the number of sets. Without a limit, or with `target` or `only`, it is the number of sets chosen.
    cost : float or None
        The total cost of the chosen sets, or None if the sets have no costs.
    budget : float or None
        The most that the sets were allowed to cost, or None if there was no budget.
    target : float or None
        The share that had to be covered, from 0 to 1, or None if there was no target.
    lower_bound : float or None
        Reaching the target takes at least this many sets, or at least this cost if the sets have costs. None if there
        was no target.
    best : Solution or None
        If you scored a plan of your own with `only`, the best solution that was found, for comparison. Otherwise None.
    assumptions : list of dict
        What was guessed in reading the instance's file. In each dict, "assumed" describes the guess, and "instead"
        holds the command-line words that select the other reading.
    solver : str
        The name of the solver.
    cpu_seconds : float
        The CPU time that solving took.

    Examples
    --------
    >>> from harness import Instance, solve
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [3, 5, 6, 7], "Farm": [8]})
    >>> solution = solve(sites, k=2)
    >>> solution.columns, solution.gains
    (['Park', 'Mill'], [4, 2])
    >>> solution.objective, solution.share, solution.optimal
    (6, 0.75, True)
    >>> solution.uncovered
    [4, 8]
    """

    def chosen_frame(self) -> "pd.DataFrame":
        """Return a table of the chosen sets, with the contents of chosen.csv.

        Returns
        -------
        pandas.DataFrame
            One row for each chosen set, in the order of `columns`. Its columns are:

            - set: the name of the set.
            - cost: its cost, or NaN if the sets have no costs.
            - adds: the weight that it adds to the sets above it.
            - alone: the weight that it covers and no other chosen set does.
            - covers: all the weight that it covers.
            - share: the share of the total weight that it and the sets above it cover.
            - kept: whether `keep` required it.
            - longitude and latitude, or x and y: its position, if the instance was read from a file of places.

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> solve(sites, k=2).chosen_frame()
            set  cost  adds  alone  covers  share   kept
        0  Mill   NaN     3      2       3   0.75  False
        1  Dock   NaN     1      1       2   1.00  False
        """
        from harness.answer.dataframes import chosen_frame

        return chosen_frame(self)

    def elements_frame(self) -> "pd.DataFrame":
        """Return a table of all elements and the chosen sets that cover them, with the contents of elements.csv.

        Returns
        -------
        pandas.DataFrame
            One row for each element of the instance. Its columns are:

            - element: the name of the element.
            - weight: its weight.
            - covered: whether any chosen set covers it.
            - sets: the names of the chosen sets that cover it, separated by "; ". If the instance has distances, the
              nearest set comes first.
            - distance: the distance to that nearest set, or NaN if none covers it. Only if the instance has distances.
            - longitude and latitude, or x and y: its position, if the instance was read from a file of places.

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> solve(sites, k=2).elements_frame()
          element  weight  covered        sets
        0       1       1     True        Mill
        1       2       1     True        Mill
        2       3       1     True  Mill; Dock
        3       4       1     True        Dock
        """
        from harness.answer.dataframes import elements_frame

        return elements_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        """Write the solution to a folder, as report.html, chosen.csv and elements.csv.

        The page needs no network. If the instance was read from a file of places, the page has a map, and the folder
        also gets chosen.geojson, reach.geojson and elements.geojson.

        Parameters
        ----------
        output_dir : str or path-like
            The folder, which is created if necessary. An earlier answer in it is replaced.

        Raises
        ------
        InputError
            If the folder is not writable, or if a file that is not part of an earlier answer would be lost.

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> solve(sites, k=1).save("answer")
        """
        _save([self], output_dir, is_series=False)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: a summary, and a table of the chosen sets."""
        return _notebook_html([self], is_series=False)


class Solutions(list[Solution]):
    """A list with one `Solution` for each k, in ascending order, which `solve` returns for a range of k.

    Each k is solved separately, so a solution need not contain the sets of the one before, but it never covers less.
    The list shows as a table in a notebook.

    Examples
    --------
    >>> from harness import Instance, solve
    >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
    >>> [solution.share for solution in solve(sites, k=range(1, 3))]
    [0.75, 1.0]
    """

    def to_frame(self) -> "pd.DataFrame":
        """Return a table that compares the values of k, with the contents of by_k.csv.

        Returns
        -------
        pandas.DataFrame
            One row for each k. The columns k, objective, share, cost, upper_bound and optimal hold those attributes of
            its `Solution`. The column sets holds the names of the chosen sets, separated by "; ".

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> solve(sites, k=range(1, 3)).to_frame()
           k  objective  share  cost  upper_bound  optimal        sets
        0  1          3   0.75  None            3     True        Mill
        1  2          4   1.00  None            4     True  Mill; Dock
        """
        from harness.answer.dataframes import series_frame

        return series_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        """Write by_k.csv to a folder, together with the files that `Solution.save` writes for the largest k.

        The page, report.html, also compares the values of k in a table and a plot.

        Parameters
        ----------
        output_dir : str or path-like
            The folder, which is created if necessary. An earlier answer in it is replaced.

        Raises
        ------
        InputError
            If the folder is not writable, or if a file that is not part of an earlier answer would be lost.

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> solve(sites, k=range(1, 3)).save("answer")
        """
        _save(self, output_dir, is_series=True)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: a summary for the largest k, and a table with a row for each k."""
        return _notebook_html(self, is_series=True)


def _save(solutions: Sequence[Answer], output_dir: str | os.PathLike[str], is_series: bool) -> None:
    """Write the answer's files to `output_dir`. `is_series` says that the solutions answer a range of k."""
    from harness.answer.output import save_answer

    save_answer(solutions, Path(output_dir).expanduser(), is_series)


def _notebook_html(solutions: Sequence[Answer], is_series: bool) -> str:
    """Return the HTML that shows the answer in a notebook. `is_series` says that the solutions answer a range of k."""
    from harness.answer.page import render_for_notebook

    return render_for_notebook(solutions, is_series)
