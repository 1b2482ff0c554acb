"""What every layer needs: checks, errors, limits, files, threads and optional imports."""
