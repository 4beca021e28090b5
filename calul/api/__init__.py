"""The Python API: the command line's job, on numbers in memory."""

from calul.api.forecasts import coverage, simulate
from calul.api.likelihood import Likelihood
from calul.api.limit import upper_limit
from calul.api.stored import read_result, write_input
from calul.results.result import Result

__all__ = ["Likelihood", "Result", "coverage", "read_result", "simulate", "upper_limit", "write_input"]
