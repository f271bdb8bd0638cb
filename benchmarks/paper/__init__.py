"""The paper's experiments, on our footage and with our reading of its rival methods."""
