"""Whole analyses as files and findings: what the commands and the HTML report share."""
