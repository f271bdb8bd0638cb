"""Measures the rate controllers: what they save, how well they meet a bitrate, and what callbacks cost."""
