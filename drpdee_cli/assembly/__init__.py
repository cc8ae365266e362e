"""From a case to the arrays and compiled functions that the numerics work on."""

from drpdee_cli.assembly.problem import Problem, build_problem

__all__ = ["Problem", "build_problem"]
