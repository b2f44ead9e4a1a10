"""Layouts, flash schedules, events and their marker text."""
