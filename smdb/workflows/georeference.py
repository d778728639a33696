"""The place that release 0.1 gave these names. They live in `smdb.workflows.intensity.georeference`."""

from smdb.workflows.intensity.georeference import GeoreferenceReport, georeference

__all__ = ["GeoreferenceReport", "georeference"]
