"""The search and the EM of a series whose parameters may switch between regimes."""
