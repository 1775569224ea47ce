"""The data model: building and checking stations, their calendar, distances and grids."""
