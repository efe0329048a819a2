"""A saved fit of SAM, the state-space assessment model of Nielsen and Berg (2014)."""

from operating_models.importers.sam.importer import import_sam

__all__ = ["import_sam"]
