"""Instances, schedules and their costs. Nothing here knows of RL or of the engine."""
