"""What every solver needs during a run: a clock, a record of its progress, and the scale of its fitness.

A solver starts a `Clock` (`clock.py`; read this first) and lets its kernels maximise a fitness. The kernels write each
improvement to a buffer (`trajectory.py`). When the run ends, a `Scale` (`scale.py`) turns fitness back into the
objective. `timing.py` decides which time counts towards a run, and `process_clock.py` adds the time of the threads and
processes that user code starts. `settings.py` holds what the solvers share in handling their settings.
"""
