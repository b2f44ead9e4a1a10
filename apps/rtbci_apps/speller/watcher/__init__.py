"""Fetching somebody when the speller cannot: a process that watches it, and a carer's command."""
