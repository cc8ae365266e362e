"""A cheap shear chain whose numbers are fitted to another model's analyses, and which then stands in for it."""
