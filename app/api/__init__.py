"""The public functions that join several layers: a solve with its analyses, and a study with its report."""
