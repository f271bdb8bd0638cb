"""How close `analyze --from-bitstream` comes to the encoder's own records, and what it finds."""
