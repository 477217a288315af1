"""Where the array code runs: engines, compiled kernels, memory and progress."""
