"""What every layer needs: errors, limits, wording, child processes and compiled kernels."""
