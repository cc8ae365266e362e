"""The stages. Each module's `run(problem, results, work)` calls the numerics and returns what to store.

Its `check(problem)` refuses whatever `run` would refuse without an analysis.
"""
