"""The motion of a system in time, and its steady response to a harmonic force."""

from qepwidgets.core.response.free import FreeResponse, free_response
from qepwidgets.core.response.frequency import FrequencyResponse, frequency_response

__all__ = ["FreeResponse", "FrequencyResponse", "free_response", "frequency_response"]
