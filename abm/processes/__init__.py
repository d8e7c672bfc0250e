"""Each file here holds the compiled kernels of one biological process."""
