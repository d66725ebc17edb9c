"""Logs, checkshots, deviation surveys and tops."""
