"""The place that release 0.1 gave these names. They live in `smdb.workflows.site.vs30`."""

from smdb.workflows.site.vs30 import SITE_COLUMNS, SiteReport, Vs30Maps, assign_vs30

__all__ = ["SITE_COLUMNS", "SiteReport", "Vs30Maps", "assign_vs30"]
