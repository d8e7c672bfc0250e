"""These fit a life cycle to a herd's surveys and bags."""
