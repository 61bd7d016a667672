"""Production models of a stock in several areas, between which fish may move."""
