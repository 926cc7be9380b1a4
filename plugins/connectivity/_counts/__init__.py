ANALYSES = []
fit_count_series = None
