"""Make sense of tables and xarray objects as people keep them. Nothing here opens a file."""
