"""This is the command that fits a herd's surveys and bags."""
