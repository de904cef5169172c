"""Errors, files, notices, progress and child processes."""
