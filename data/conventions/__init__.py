"""What quoted values mean: units, quotes, maturities, par yields and resampling."""
