"""Steady operation of any traced model: its optimum, what to control, and with which handle."""
