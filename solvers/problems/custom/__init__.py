"""Problems whose objective is a function that the user wrote.

`SubsetProblem`, in instance.py, holds that function and its data in a form that can be hashed and sent to workers. Its
base class, in evaluation.py, gives solvers the same interface as a built-in problem. Compiled solvers reach the
objective through the C functions in callbacks.py, and any swap functions through those in swap_callbacks.py.
problem_file.py makes such instances with a user's problem file. Read instance.py first.
"""
