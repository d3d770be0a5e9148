"""Readers for flow traces and flow-size distributions."""
