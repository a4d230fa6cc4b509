"""Problems whose objective is a function that the user wrote.

`SubsetProblem`, in instance.py, holds that function and its data in a form that can be hashed and sent to workers. It
gives solvers the same interface as a built-in problem. Compiled solvers reach the function through the C callbacks in
callbacks.py. problem_file.py makes such instances with a user's problem file. Read instance.py first.
"""
