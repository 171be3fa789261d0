"""Grey-system forecasts for panels of short series, in JAX."""

from greyjax._errors import DataError, GreyWarning

__all__ = ["DataError", "GreyWarning"]
