"""Each stage as its formula, in floating point. The golden model is measured against these."""
