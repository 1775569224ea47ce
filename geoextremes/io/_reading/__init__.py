"""The steps of `read_stations`: find the files, recognise each by its content, and combine them."""
