"""The one step that makes an operating model of an assessment's history."""

from operating_models.importers.conditioning.assembly import condition
from operating_models.importers.conditioning.choices import Choices

__all__ = ["Choices", "condition"]
