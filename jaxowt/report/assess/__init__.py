"""An assessment as a summary, as JSON, as a register and as a page."""
