"""Where the engine starts."""

from mortxl.models.model import age_values as age_values
