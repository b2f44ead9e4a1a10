"""What a person touches: commands, windows and reports."""

from rtbci_apps.windows_runtime import load_runtime

RUNTIME_PROBLEM = load_runtime()
