"""These are the tools with which events and variables turn their keys into records for kernels."""
