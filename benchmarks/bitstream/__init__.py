"""How close `analyze --from-bitstream` comes to the encoder's own records, what it finds, and what vectors cost."""
