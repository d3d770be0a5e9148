"""Frames and charts. Matplotlib is imported only when one is drawn."""
