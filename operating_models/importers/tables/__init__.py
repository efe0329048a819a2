"""An assessment as plain tables by year and age."""

from operating_models.importers.tables.importer import import_tables

__all__ = ["import_tables"]
