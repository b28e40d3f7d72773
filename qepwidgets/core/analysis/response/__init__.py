"""The motion of a system in time, and its steady response to a harmonic force."""

from qepwidgets.core.analysis.response.free import FreeResponse, free_response
from qepwidgets.core.analysis.response.frequency import FrequencyResponse, frequency_response

__all__ = ["FreeResponse", "FrequencyResponse", "free_response", "frequency_response"]
