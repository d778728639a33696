"""The place that release 0.1 gave these names. They live in `smdb.workflows.intensity.locality_review`."""

from smdb.workflows.intensity.locality_review import (
    DoubtfulLocality,
    decide_locality,
    doubtful_localities,
    export_doubtful,
    import_decisions,
)

__all__ = ["DoubtfulLocality", "decide_locality", "doubtful_localities", "export_doubtful", "import_decisions"]
