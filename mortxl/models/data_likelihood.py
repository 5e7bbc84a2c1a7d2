"""An earlier place of `likelihood_of`."""

from mortxl.models.likelihood import likelihood_of as likelihood_of
