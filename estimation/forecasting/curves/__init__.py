"""Later curves: forecasts, scenario paths and backtests."""
