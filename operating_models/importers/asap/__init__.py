"""The results of ASAP 3 (Legault and Restrepo 1998)."""

from operating_models.importers.asap.importer import import_asap

__all__ = ["import_asap"]
