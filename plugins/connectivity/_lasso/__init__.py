ANALYSES = []
lasso_path = None
