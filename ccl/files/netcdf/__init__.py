"""NetCDF that follows the CF conventions."""
