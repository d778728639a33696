"""Predicting with ground-motion models, fitting them and testing them."""

from smdb.workflows.gmpe.models import all_models, find_model

__all__ = ["all_models", "find_model"]
