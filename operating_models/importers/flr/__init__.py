"""An FLStock of FLR (Kell et al. 2007), as R data, a long table or Lowestoft files."""

from operating_models.importers.flr.importer import import_flr

__all__ = ["import_flr"]
